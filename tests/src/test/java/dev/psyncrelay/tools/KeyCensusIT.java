package dev.psyncrelay.tools;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import dev.psyncrelay.replication.history.KeyCensus;
import dev.psyncrelay.store.StoreFolder;
import java.io.IOException;
import java.util.stream.Stream;
import org.junit.jupiter.api.Assertions;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Compares the census of a relay's folder with its master's own count. */
@Tag("long")
class KeyCensusIT extends LabTest {
  private static final String COMPRESSIBLE_NAME = "ab".repeat(200);

  private static final String COMMANDS =
      """
      DEL key:1 key:2 missing 12345 %s
      MSET a 1 b 2 key:3 3
      MSETNX c 1 d 2
      UNLINK key:4
      GETDEL key:5
      RENAME a key:6
      RENAMENX b e
      MOVE c 1
      COPY d f
      COPY d d DB 2 REPLACE
      BITOP OR bits d f
      PEXPIREAT f 1
      XGROUP CREATE stream group $ MKSTREAM
      RPUSH list 3 1 2 4
      LMOVE list moved LEFT LEFT
      BRPOPLPUSH list pushed 1
      SORT list STORE sorted
      SADD set a b
      SMOVE set other a
      SUNIONSTORE union set other
      GEOADD places 13 38 here
      GEORADIUS places 13 38 1 km STORE near
      PFADD visitors a
      PUBLISH channel message
      EVAL redis.call('SET','scripted',1) 0
      SWAPDB 0 1
      FLUSHDB
      SELECT 1
      DEL key:7
      FLUSHALL
      SET last 1
      """
          .formatted(COMPRESSIBLE_NAME);

  @Test
  void isExactAfterEachKindOfCommand() throws IOException {
    RedisServer master = lab.master();
    master.populate(100, 10);
    master.call("MSET", 12345, 1, COMPRESSIBLE_NAME, 1);
    RelayProcess relay = lab.linkedRelay(master, "appendfsync always");
    RespClient client = master.connect();

    for (String command : COMMANDS.lines().toList()) {
      client.call((Object[]) command.split(" ", -1));
      assertThat(census(master, relay)).as(command).isEqualTo(keys(master));
    }
  }

  @Test
  @AnyServer
  void isCloseWhenAllKeysAreInTheLogAndMostAreGone() throws IOException {
    RedisServer master = lab.master();
    RelayProcess relay = lab.linkedRelay(master, "appendfsync always");

    master.call("EVAL", "for i = 1, 150000 do redis.call('SET', 'k' .. i, 1) end", 0);
    assertThat(census(master, relay)).isCloseTo(keys(master), withinPercentage(2));
    master.call("EVAL", "for i = 1, 140000 do redis.call('DEL', 'k' .. i) end", 0);
    assertThat(census(master, relay)).isCloseTo(keys(master), withinPercentage(6));
  }

  private static long census(RedisServer master, RelayProcess relay) throws IOException {
    relay.awaitStored(master.offset());
    return KeyCensus.estimate(StoreFolder.read(relay.dir(), Assertions::fail).current(), 0);
  }

  private static long keys(RedisServer master) {
    return Stream.of(master.text("INFO", "keyspace").split("keys=", -1))
        .skip(1)
        .mapToLong(rest -> Long.parseLong(rest.substring(0, rest.indexOf(','))))
        .sum();
  }
}
