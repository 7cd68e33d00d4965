#!/bin/sh
# Makes a file for resources/.../RdbFuzzTestInputs: [POLICY=allkeys-lru] make-fixture.sh SERVER_BINARY OUT.rdb
# Commands that the server lacks fail and are left out of the file.
set -eu
work=$(mktemp -d)
"$1" --port 0 --unixsocket "$work/s" --dir "$work" --save '' --maxmemory-policy "${POLICY:-noeviction}" >/dev/null &
server=$!
trap 'kill $server; wait $server; rm -r "$work"' EXIT
for _ in $(seq 100); do [ -S "$work/s" ] || sleep 0.1; done
long=$(printf 'ab%.0s' $(seq 100))
redis-cli -s "$work/s" >/dev/null <<COMMANDS
SET plain value
SET 7 -7
SET -30000 30000
SET -2147483648 2147483647
SET $long $long
SET "\x00\xff\n\"<b>" binary
SET expiring value PXAT 4102444800000
RPUSH list a 1 $long
SADD intset 1 2 3
SADD smallset a b
SADD set a $long
ZADD smallzset 1 a 2.5 b
ZADD zset 1 a inf $long
HSET smallhash a 1
HSET hash a $long
XADD stream 1-1 a 1
XADD stream 2-1 b 2
XDEL stream 2-1
XGROUP CREATE stream group 0
XREADGROUP GROUP group consumer STREAMS stream >
XNACK stream group FAIL IDS 1 1-1
XADD stream IDMP producer first * c 3
XGROUP CREATE emptystream group 0 MKSTREAM
FUNCTION LOAD "#!lua name=lib\nredis.register_function('one', function() return 1 end)"
SELECT 9
HSET smallttl a 1 b 2
HPEXPIREAT smallttl 4102444800000 FIELDS 1 a
HSET ttl a $long b 2
HPEXPIREAT ttl 4102444800000 FIELDS 1 a
PEXPIREAT ttl 4102444800000
SELECT 12
ARSET array 0 a 12345678901234 1.5 $long
ARRING ring 3 a b c d
VADD vectors VALUES 2 1 2 one
COMMANDS
redis-cli -s "$work/s" CONFIG SET repl-diskless-sync-delay 0 >/dev/null
redis-cli -s "$work/s" --rdb "$2" >/dev/null 2>&1
redis-cli -s "$work/s" INFO keyspace
