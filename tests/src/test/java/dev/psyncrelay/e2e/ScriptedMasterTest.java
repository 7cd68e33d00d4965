package dev.psyncrelay.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.ScriptedLeaf;
import dev.psyncrelay.lab.ScriptedLeaf.FullResync;
import dev.psyncrelay.lab.ScriptedLink;
import dev.psyncrelay.lab.ScriptedMaster;

/** A scripted master that hands out a real server's snapshot. */
@AnyServer
abstract class ScriptedMasterTest extends LabTest {
  static final String ID = "a".repeat(40);
  static final long START = 1000;

  final ScriptedMaster master = lab.scriptedMaster();
  final byte[] rdb = snapshotOfARealServer();

  /** Answers the relay's first request with the snapshot, at offset {@link #START}. */
  ScriptedLink firstSync(RelayProcess relay) {
    ScriptedLink link = master.awaitSync();
    link.fullResync(ID, START, rdb);
    relay.awaitLinkUp();
    return link;
  }

  /** Expects the relay back with a request for the byte after this offset. */
  ScriptedLink resumeAfter(long offset) {
    ScriptedLink link = master.awaitSync();
    assertThat(link.request()).isEqualTo("PSYNC " + ID + " " + (offset + 1));
    link.sendRaw("+CONTINUE " + ID + "\r\n");
    return link;
  }

  /** A leaf that has had a full sync with the snapshot, and reads the stream next. */
  ScriptedLeaf syncedLeaf(RelayProcess relay) {
    ScriptedLeaf leaf = lab.scriptedLeaf(relay).handshake(7000);
    assertThat(leaf.requestFullSync()).isEqualTo(new FullResync(ID, START));
    assertThat(leaf.readSnapshot()).isEqualTo(rdb);
    leaf.ack(START);
    return leaf;
  }

  private byte[] snapshotOfARealServer() {
    RedisServer server = lab.master("rdbcompression no");
    server.populate(200, 100);
    return server.rdb();
  }
}
