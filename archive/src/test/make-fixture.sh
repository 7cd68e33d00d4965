#!/bin/bash
# Makes an archive with a real relay and real servers, for OldArchiveIT.
# A new format gets a new folder; those of earlier formats are never made again.
# Usage: make-fixture.sh REDIS_SERVER OUT_DIR [FIRST_PORT]   (Redis 6.2: every server loads its RDB)
set -euo pipefail
server=$1 out=$(realpath -m "$2") first=${3:-17661}
master=$first promoted=$((first + 1)) relay=$((first + 2))
launcher=$(dirname "$0")/../../../bin/psync-relay
work=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null; wait; rm -r "$work"' EXIT

call() { redis-cli -h 127.0.0.1 -p "$@"; }
field() { call "$1" info 2>/dev/null | tr -d '\r' | sed -n "s/^$2://p"; }
await() {
  for _ in $(seq 300); do "$@" >/dev/null 2>&1 && return; sleep 0.1; done
  echo "timed out: $*" >&2
  return 1
}
follows() {
  [ "$(field "$1" master_link_status) $(field "$1" master_replid) $(field "$1" master_repl_offset)" = \
    "up $(field "$2" master_replid) $(field "$2" master_repl_offset)" ]
}
archived() { follows $relay "$1" && [ "$(field $relay relay_archive_offset)" = "$(field "$1" master_repl_offset)" ]; }
has_two_snapshots() { [ "$(find "$out" -name 'done' | wc -l)" -ge 2 ]; }
write() {
  for i in $(seq 20); do
    printf 'SET %s:%d %0100d\nMULTI\nRPUSH list %d\nINCR count\nEXEC\n' "$2" "$i" "$i" "$i"
  done | call "$1" -n 3 >/dev/null
}
# Writes, waits for the archive, and notes the moment under a name.
moment() {
  write "$1" "$2"
  await archived "$1"
  printf '%s.offset=%s\n%s.time=%s\n%s.digest=%s\n' "$2" "$(field "$1" master_repl_offset)" \
    "$2" "$(date -u +%FT%T.%3NZ)" "$2" "$(call "$1" debug digest)" >>"$out/expected.properties"
}

mkdir -p "$out/archive"
echo '# As the servers reported them.' >"$out/expected.properties"
for port in $master $promoted; do
  "$server" --port "$port" --bind 127.0.0.1 --dir "$work" --dbfilename "$port.rdb" --save '' \
    --repl-ping-replica-period 3600 >/dev/null &
  await call "$port" ping
done
write $master snapshot
call $promoted replicaof 127.0.0.1 $master
"$launcher" --replicaof 127.0.0.1 $master --port $relay --bind 127.0.0.1 --http-port 0 \
  --dir "$work/data" --archive "file://$out/archive" --archive-interval 1 >/dev/null &
relay_pid=$!
await follows $promoted $master
await follows $relay $master
moment $master shared
await follows $promoted $master

# The promoted server never gets these writes, so the relay rewinds and they stay as a branch.
call $promoted replicaof no one
moment $master cut
moment $master lastCut
call $relay replicaof 127.0.0.1 $promoted
await follows $relay $promoted
moment $promoted promoted

call $relay config set archive-snapshot-interval 2s
await has_two_snapshots
call $relay config set archive-snapshot-interval 1d
moment $promoted last
kill $relay_pid
wait $relay_pid
