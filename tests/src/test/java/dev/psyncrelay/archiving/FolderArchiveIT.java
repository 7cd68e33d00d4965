package dev.psyncrelay.archiving;

import static dev.psyncrelay.lab.Await.until;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.ServerBuild;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import org.junit.jupiter.api.Test;

@AnyServer
class FolderArchiveIT extends ArchiveTest {
  private final Path folder = lab.newDir("archive");
  private final String archive = "archive file://" + folder;
  private final RedisServer master = lab.master("repl-ping-replica-period 3600");

  @Override
  Lab.Result tool(String name, Object... options) {
    return lab.run(command(name, List.of("--archive", "file://" + folder), options));
  }

  @Test
  void aCleanStopShipsTheRestAndAnyMomentCanBeRestored() {
    master.populate(2000, 50);
    RelayProcess relay =
        lab.linkedRelay(master, archive, "archive-interval 3600", "segment-size 64kb");
    master.writeStream(300_000);
    String before = master.digest();
    long offset = master.offset();
    relay.awaitOffset(offset);
    Instant time = Instant.now();
    until("the clock moves on", () -> System.currentTimeMillis() > time.toEpochMilli());
    master.call("FLUSHALL");
    master.call("SET", "after", 1);
    relay.awaitOffset(master.offset());
    until("the lag shows", () -> relay.info().number("relay_archive_lag_seconds") > 0);
    assertThat(relay.info().number("relay_archive_offset")).isLessThanOrEqualTo(offset);

    assertThat(relay.terminate()).isZero();

    assertThat(restored("--until-offset", offset + 3)).isEqualTo(before);
    assertThat(restored("--until-time", time)).isEqualTo(before);
    RedisServer piped = lab.newServer("restored", ServerBuild.forLeaves());
    String pipeline = "\"$0\" export --archive \"file://$1\" --out - | cat > \"$2/appendonly.aof\"";
    assertThat(lab.run("sh", "-c", pipeline, Lab.launcher(), folder, piped.dir()).err())
        .contains("FLUSHALL");
    assertThat(load(piped)).isEqualTo(master.digest());
  }

  @Test
  void aBadDeleteIsFoundAndUndoneWithNoRelay() {
    RelayProcess relay = lab.linkedRelay(master, archive, "archive-interval 1");
    master.call("RPUSH", "user:1", "a", "b");
    master.call("SET", "user:2", "c");
    long before = master.offset();
    master.call("UNLINK", "user:1", "user:2");
    awaitArchived(master, relay);
    relay.kill();

    assertThat(tool("log", "--match", "user:1", "--command", "unlink").out())
        .contains(" " + before + "..", "db0 UNLINK user:1 user:2");
    Lab.Result recovered =
        tool(
            "recover",
            "--until-offset",
            before,
            "--match",
            "user:*",
            "--to",
            "127.0.0.1:" + master.port(),
            "--server",
            master.info().get("executable"));

    assertThat(recovered.exitCode()).as(recovered.output()).isZero();
    assertThat(master.list("LRANGE", "user:1", 0, -1)).containsExactly("a", "b");
    assertThat(master.text("GET", "user:2")).isEqualTo("c");
  }

  @Test
  void snapshotsAreRenewedAndOldOnesDeleted() {
    RelayProcess relay =
        lab.linkedRelay(
            master,
            archive,
            "archive-interval 1",
            "archive-snapshot-interval 1s",
            "archive-retention 2s");
    awaitArchived(master, relay);

    until(
        "the first moment is gone",
        () -> {
          awaitArchived(master, relay);
          return !tool("points", "--json").out().contains("\"first_offset\":0,");
        });
    relay.terminate();

    assertThat(relay.log()).contains("(archive");

    assertThat(restored()).isEqualTo(master.digest());
    assertThat(tool("verify").out()).contains("No damage found.");
  }
}
