package dev.psyncrelay.failover;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.until;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.FaultProxy;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Servers whose id and offset do not tell what they hold. */
@Tag("long")
class LineageIT extends FailoverTest {
  @ParameterizedTest(name = "the relay saw the flush: {0}")
  @ValueSource(booleans = {true, false})
  void aMasterThatCrashedAfterFlushAllIsNotContinued(boolean sawFlush) {
    RedisServer master = lab.master(NO_PINGS, "save 3600 1000000");
    FaultProxy path = lab.proxy(master);
    RelayProcess relay = lab.linkedRelay(path);
    FaultProxy toLeaf = lab.proxy(relay);
    RedisServer leaf = lab.leaf(toLeaf);
    addKeys(master, "old", 100);
    awaitSame(master, leaf);
    toLeaf.refuse();
    if (!sawFlush) {
      path.refuse();
    }

    master.call("FLUSHALL");
    if (sawFlush) {
      relay.awaitOffset(master.offset());
    }
    master.restart();
    path.heal();
    master.call("INCR", "new");
    until("the relay follows", () -> relay.replicationId().equals(master.replicationId()));
    toLeaf.heal();

    awaitSame(master, leaf);
    assertThat(leaf.number("DBSIZE")).isEqualTo(1);
  }

  @Test
  void aServerThatWasPromotedAndNeverWroteDoesNotResumeInDatabaseZero() {
    RedisServer master = lab.master(NO_PINGS);
    RelayProcess relay = lab.linkedRelay(master);
    RedisServer promoted = lab.replica(relay, NO_PINGS);
    promoted.awaitLinkUp();
    RespClient client = master.connect();
    client.call("SELECT", 5);
    client.call("INCR", "n");
    awaitSame(master, promoted);

    promoted.promote();
    relay.replicaOf(promoted);
    until("the relay follows", () -> relay.replicationId().equals(promoted.replicationId()));
    relay.awaitLinkUp();
    relay.call("RELAY", "SNAPSHOT");
    until("a snapshot of it", () -> relay.info().number("relay_snapshot_offset") == relay.offset());
    client.call("INCR", "n");
    relay.replicaOf(master);
    until("the relay is back", () -> relay.replicationId().equals(master.replicationId()));
    promoted.replicaOf(relay);

    awaitSame(master, promoted, lab.leaf(relay));
  }

  @Test
  void aWritableReplicaThatWasPromotedIsNotRewoundTo() {
    RedisServer master = lab.master(NO_PINGS);
    FaultProxy toReplica = lab.proxy(master);
    RedisServer replica = lab.replica(toReplica, "replica-read-only no");
    RelayProcess relay = lab.linkedRelay(master);
    RedisServer leaf = lab.leaf(relay);
    master.call("INCR", "shared");
    awaitSame(master, replica, leaf);
    toReplica.refuse();
    replica.call("SET", "local", 1);
    master.call("INCR", "lost");
    awaitSame(master, leaf);

    replica.promote();
    relay.replicaOf(replica);

    awaitSame(replica, leaf);
    assertThat(relay.log()).contains("it was a writable replica");
  }

  @Test
  void replicaOfCallsOffAFullSync() {
    RedisServer master = lab.master();
    RelayProcess relay = lab.linkedRelay(master);
    RedisServer leaf = lab.leaf(relay);
    write(master);
    awaitSame(master, leaf);
    RedisServer stranger = lab.master("rdb-key-save-delay 200000");
    stranger.populate(100, 10);

    relay.replicaOf(stranger);
    relay.awaitLog("Full sync with 127.0.0.1:" + stranger.port());
    relay.replicaOf(lab::freePort);

    until("both links are closed", () -> stranger.info().number("connected_slaves") == 0);
    assertThat(relay.replicationId()).isEqualTo(master.replicationId());
    assertThat(leaf.digest()).isEqualTo(master.digest());
  }

  @Test
  void anUnrelatedMasterIsWarnedOf() {
    RelayProcess relay = lab.linkedRelay(lab.master());
    RedisServer stranger = lab.master();
    relay.replicaOf(stranger);

    relay.awaitLog("their data is replaced");
    assertThat(relay.info().number("relay_upstream_unrelated_histories")).isEqualTo(1);
  }

  @Test
  void aFailoverPastTheBacklogIsNoUnrelatedMaster() {
    RedisServer master = lab.master();
    RedisServer replica = lab.replica(master, "repl-backlog-size 16kb");
    RelayProcess relay = lab.linkedRelay(master);
    RedisServer leaf = lab.leaf(relay);
    master.call("INCR", "n");
    awaitSame(master, replica, leaf);
    replica.promote();
    replica.writeStream(200_000);

    relay.replicaOf(replica);

    awaitSame(replica, leaf);
    assertThat(relay.info().number("relay_upstream_full_syncs")).isEqualTo(2);
    assertThat(relay.info().number("relay_upstream_unrelated_histories")).isZero();
  }

  @Test
  void aStrangerJoinsTwoTiersDownWhileTheMasterIsIdle() {
    RedisServer master = lab.master(NO_PINGS);
    RelayProcess top = lab.linkedRelay(master);
    RelayProcess bottom = lab.linkedRelay(top);
    master.call("INCR", "n");
    bottom.awaitOffset(master.offset());
    RedisServer stranger = lab.master();
    lab.replica(stranger).awaitLinkUp();
    write(stranger);

    stranger.replicaOf(bottom);

    awaitSame(master, stranger);
    assertThat(bottom.info().number("relay_refused_syncs")).isZero();
  }
}
