#!/bin/sh
# A readiness check for a leaf. It exits 0 if the leaf has all that its relay had a moment ago.
# The link's state cannot tell: a link is up while its leaf is hours behind, and may be down while
# the leaf has everything, because the master is down.
#
#   psync-relay-leaf-ready [redis-cli's options for the leaf, such as -p 6379]
#
#   REDISCLI_AUTH           the leaf's password
#   RELAY_USER, RELAY_AUTH  the login on the relay; by default, the leaf's masteruser and masterauth
#   RELAY_OPTIONS           redis-cli's options for the relay, such as --tls
#   TMPDIR                  a writable folder for the last verdict; by default, /tmp
set -uf

ready() {
  echo "ready: $1"
  exit 0
}

not_ready() {
  echo "not ready: $1"
  exit 1
}

cli=$(command -v redis-cli || command -v valkey-cli) || not_ready "redis-cli is not on PATH"

ask() { timeout 2 "$cli" --raw "$@" 2>&1 </dev/null | tr -d '\r'; }
field() { printf '%s\n' "$1" | sed -n "s/^$2://p"; }
first_line() { printf '%s\n' "${1:-no answer in 2 s}" | sed -n 1p; }

# Prints the value of a directive, or nothing if the leaf does not allow CONFIG GET.
leaf_setting() {
  name=$1
  shift
  ask "$@" config get "$name" | sed -n "/^$name\$/{n;p;}"
}

# Fails if the relay gives no offset to compare with.
ask_relay() {
  relay=$(
    unset REDISCLI_AUTH VALKEYCLI_AUTH
    [ -z "$password" ] || export REDISCLI_AUTH="$password"
    # shellcheck disable=SC2086 # The variable holds several words.
    ask -h "$host" -p "$port" ${user:+--user "$user"} ${RELAY_OPTIONS:-} info replication
  )
  [ "$(field "$relay" repl_backlog_active)" = 1 ]
}

# Losing the relays must not take every leaf out of service, nor let in one that was behind.
keep_last_verdict() {
  why="$host:$port has no data yet"
  [ -n "$(field "$relay" role)" ] || why="$host:$port cannot be asked: $(first_line "$relay")"
  [ ! -e "$caught_up" ] || ready "it had caught up at the last check, and $why"
  not_ready "$why"
}

has_caught_up() {
  [ "$(field "$leaf" loading)" = 0 ] &&
    [ "$(field "$leaf" master_replid)" = "$relay_id" ] &&
    [ "$(field "$leaf" slave_repl_offset)" -ge "$relay_offset" ]
}

leaf=$(ask "$@" info)
case $(field "$leaf" role) in
  '') not_ready "the leaf cannot be asked: $(first_line "$leaf")" ;;
  master) not_ready "this server is a master, not a leaf" ;;
esac
[ "$(field "$leaf" loading)" = 0 ] || not_ready "it is loading data"

host=$(field "$leaf" master_host)
port=$(field "$leaf" master_port)
user=${RELAY_USER-$(leaf_setting masteruser "$@")}
password=${RELAY_AUTH-$(leaf_setting masterauth "$@")}
# Named by the run id, so that a leaf which has restarted has no verdict yet.
caught_up=${TMPDIR:-/tmp}/psync-relay-leaf-ready.$(field "$leaf" run_id | tr -cd 0-9a-f)

ask_relay || keep_last_verdict
relay_id=$(field "$relay" master_replid)
relay_offset=$(field "$relay" master_repl_offset)

# Under writes a leaf always trails a little, so it gets about a second to reach that offset.
for pause in 0 0.1 0.3 0.6; do
  sleep "$pause"
  leaf=$(ask "$@" info)
  if has_caught_up; then
    [ -e "$caught_up" ] || mkdir "$caught_up" ||
      not_ready "the verdict cannot be kept; set TMPDIR to a writable folder"
    ready "it has reached its relay's offset $relay_offset"
  fi
done

# A relay that has just gone could not send its last bytes.
ask_relay || keep_last_verdict
[ ! -e "$caught_up" ] || rmdir "$caught_up"
[ "$(field "$leaf" master_replid)" = "$relay_id" ] || not_ready "it does not have its relay's history"
not_ready "it is at offset $(field "$leaf" slave_repl_offset), and its relay was at $relay_offset"
