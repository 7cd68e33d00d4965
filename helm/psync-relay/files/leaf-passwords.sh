#!/bin/sh
# Turns the password files in FROM into TO/passwords.conf, since Redis cannot read one from a file.
# It also copies the leaf's own password for the readiness check, because the Secret may change
# while the leaf still has the old one.
set -eu
from=$1 to=$2
umask 077

: >"$to/passwords.conf"
for directive in requirepass masterauth; do
  [ -e "$from/$directive" ] || continue
  password=$(tr -d '\r\n' <"$from/$directive")
  if [ -z "$password" ]; then
    echo "The Secret's key for $directive is empty." >&2
    exit 1
  fi
  printf '%s' "$password" >"$to/$directive"
  printf '%s "%s"\n' "$directive" "$(sed 's/[\\"]/\\&/g' "$to/$directive")" >>"$to/passwords.conf"
done
