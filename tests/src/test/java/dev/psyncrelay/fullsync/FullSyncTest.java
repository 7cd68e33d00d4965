package dev.psyncrelay.fullsync;

import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.Info;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.Peer;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** What the tests of full syncs share. */
abstract class FullSyncTest extends LabTest {
  static final int KB = 1024;
  static final int MB = 1024 * KB;

  /** A master whose snapshot is a little over this size. */
  final RedisServer masterOf(int snapshotBytes, String... directives) {
    RedisServer master = lab.master(with(directives, "rdbcompression no"));
    master.populate(snapshotBytes / KB, KB);
    return master;
  }

  /** A linked relay that does not wait for more leaves unless told to. */
  final RelayProcess relayOf(Peer upstream, String... directives) {
    return lab.linkedRelay(upstream, with(directives, "repl-diskless-sync-delay 0"));
  }

  private static String[] with(String[] directives, String first) {
    return Stream.concat(Stream.of(first), Stream.of(directives)).toArray(String[]::new);
  }

  /** Writes, and waits until the relay has it all. */
  static void write(RedisServer master, RelayProcess relay, long bytes) {
    master.writeStream(bytes);
    relay.awaitOffset(master.offset());
  }

  /** Has the relay take a snapshot of a new write. */
  static void refresh(RedisServer master, RelayProcess relay) {
    master.call("INCR", "refreshes");
    long offset = master.offset();
    relay.awaitOffset(offset);
    relay.call("RELAY", "SNAPSHOT");
    awaitStat(relay, "snapshot_offset", offset);
    Await.until("the fetch ends", () -> stat(relay, "fetch_in_progress") == 0);
  }

  static boolean isSaving(RedisServer server) {
    return server.info().number("rdb_bgsave_in_progress") == 1;
  }

  /** A field of INFO's Relay section, named without its prefix. */
  static long stat(RelayProcess relay, String name) {
    return relay.info().number("relay_" + name);
  }

  static void awaitStat(RelayProcess relay, String name, long atLeast) {
    Await.until("relay_" + name + " reaches " + atLeast, () -> stat(relay, name) >= atLeast);
  }

  /** The relay_leafN lines of the leaves in this state. */
  static List<Map<String, String>> leaves(RelayProcess relay, String state) {
    Info info = relay.info();
    return IntStream.range(0, (int) info.number("connected_slaves"))
        .mapToObj(index -> info.parts("relay_leaf" + index))
        .filter(leaf -> leaf.get("state").equals(state))
        .toList();
  }

  static void awaitLeaves(RelayProcess relay, String state, int count) {
    Await.until(count + " leaves in state " + state, () -> leaves(relay, state).size() == count);
  }
}
