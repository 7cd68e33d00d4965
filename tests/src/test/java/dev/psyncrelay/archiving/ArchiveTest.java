package dev.psyncrelay.archiving;

import static dev.psyncrelay.lab.Await.until;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.ServerBuild;
import java.util.List;
import java.util.stream.Stream;

/** What the tests of the archive share. */
abstract class ArchiveTest extends LabTest {
  /** Runs a tool on the archive. */
  abstract Lab.Result tool(String name, Object... options);

  static Object[] command(String tool, List<?> from, Object... options) {
    return Stream.of(List.of(Lab.launcher(), tool), from, List.of(options))
        .flatMap(List::stream)
        .toArray();
  }

  /**
   * Makes one more write, since PINGs alone are not shipped, and waits until it can be restored.
   */
  static void awaitArchived(RedisServer master, RelayProcess relay) {
    long offset = master.offset();
    master.call("INCR", "archived");
    until("it is archived", () -> relay.info().number("relay_archive_offset") > offset);
  }

  /** The digest of a server that has loaded an export. */
  String restored(Object... options) {
    RedisServer server = lab.newServer("restored", ServerBuild.forLeaves());
    Stream<Object> out = Stream.of("--out", server.dir().resolve("appendonly.aof"));
    Lab.Result result = tool("export", Stream.concat(out, Stream.of(options)).toArray());
    assertThat(result.exitCode()).as(result.output()).isZero();
    return load(server);
  }

  static String load(RedisServer server) {
    server.configure("appendonly yes", "aof-load-truncated no");
    server.start();
    until(server + " has loaded its AOF", () -> server.info().number("loading") == 0);
    return server.digest();
  }
}
