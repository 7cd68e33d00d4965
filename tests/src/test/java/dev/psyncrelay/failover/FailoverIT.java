package dev.psyncrelay.failover;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.until;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.psyncrelay.lab.FaultProxy;
import dev.psyncrelay.lab.Info;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

class FailoverIT extends FailoverTest {
  @Test
  void relayAndLeavesContinueUnderThePromotedReplicasId() {
    RedisServer master = lab.master(NO_PINGS);
    RedisServer replica = lab.replica(master);
    RelayProcess relay = lab.linkedRelay(master);
    RedisServer leaf = lab.leaf(relay);
    write(master);
    awaitSame(master, replica, leaf);
    String oldId = master.replicationId();
    long fullSyncs = replica.fullSyncs();

    failOver(master, replica, relay);
    write(replica);

    awaitSame(replica, leaf);
    assertThat(leaf.replicationId()).isEqualTo(replica.replicationId()).isNotEqualTo(oldId);
    assertThat(relay.info().get("master_replid2")).isEqualTo(oldId);
    assertThat(relay.info().get("second_repl_offset"))
        .isEqualTo(replica.info().get("second_repl_offset"));
    assertThat(replica.fullSyncs()).isEqualTo(fullSyncs);
    assertThat(relay.fullSyncs()).isEqualTo(1);
  }

  @Test
  void aPromotedLeafBecomesTheMasterOfItsOwnRelay() {
    RedisServer master = lab.master(NO_PINGS);
    RelayProcess relay = lab.linkedRelay(master);
    RedisServer promoted = lab.replica(relay);
    RedisServer leaf = lab.leaf(relay);
    write(master);
    awaitSame(master, promoted, leaf);

    failOver(master, promoted, relay);
    write(promoted);

    awaitSame(promoted, leaf);
    assertThat(promoted.fullSyncs()).isZero();
    assertThat(relay.fullSyncs()).isEqualTo(2);
  }

  @Test
  @Tag("long")
  void aLeafThatWasAwayForThreeFailoversResumes() {
    RedisServer master = lab.master();
    RelayProcess relay = lab.linkedRelay(master);
    FaultProxy path = lab.proxy(relay);
    RedisServer leaf = lab.leaf(path);
    write(master);
    awaitSame(master, leaf);
    path.refuse();

    for (int i = 0; i < 3; i++) {
      RedisServer next = lab.replica(master);
      next.awaitLinkUp();
      write(master);
      awaitSame(master, next);
      relay.awaitOffset(next.offset());
      failOver(master, next, relay);
      master = next;
    }
    write(master);
    relay.restart();
    path.heal();

    awaitSame(master, leaf);
    assertThat(relay.fullSyncs()).isZero();
    assertThat(relay.info().number("relay_partial_syncs_earlier_id")).isEqualTo(1);
  }

  @Test
  void anUpstreamSetAtRunTimeLastsUntilTheConfiguredOneChanges() {
    RedisServer first = lab.master();
    RedisServer second = lab.replica(first);
    RedisServer third = lab.replica(first);
    second.awaitLinkUp();
    third.awaitLinkUp();
    RelayProcess relay = lab.linkedRelay(first);

    relay.replicaOf(second);
    relay.awaitLinkUp();
    relay.restart();
    relay.awaitLinkUp();
    assertThat(relay.info().number("master_port")).isEqualTo(second.port());

    relay.configure("replicaof " + third.address());
    relay.restart();
    relay.awaitLinkUp();
    assertThat(relay.info().number("master_port")).isEqualTo(third.port());
  }

  @Test
  @Tag("long")
  void anUpstreamSetAfterARewriteSurvivesARestart() {
    RedisServer first = lab.master();
    RedisServer second = lab.replica(first);
    second.awaitLinkUp();
    RelayProcess relay = lab.linkedRelay(first);
    relay.replicaOf(second);
    relay.call("CONFIG", "REWRITE");
    relay.replicaOf(first);
    relay.awaitLinkUp();

    relay.restart();

    relay.awaitLinkUp();
    assertThat(relay.info().number("master_port")).isEqualTo(first.port());
  }

  @Test
  void aBareFailoverThatPicksTheRelayLeavesTheMasterWritable() {
    RedisServer master = lab.master();
    RelayProcess relay = lab.linkedRelay(master);
    RedisServer leaf = lab.leaf(relay);
    write(master);
    awaitSame(master, leaf);
    String oldId = master.replicationId();

    master.call("FAILOVER");
    until(
        "the master is promoted again",
        () -> {
          Info info = master.info();
          return info.get("role").equals("master") && !info.get("master_replid").equals(oldId);
        });
    write(master);

    awaitSame(master, leaf);
    assertThat(master.fullSyncs()).isEqualTo(1);
    assertThat(relay.fullSyncs()).isEqualTo(1);
    assertThatThrownBy(() -> relay.call("REPLICAOF", "NO", "ONE")).hasMessageContaining("relay");
  }

  @Test
  void aFailoverToAReplicaKeepsTheRelayFedThroughTheOldMaster() {
    RedisServer master = lab.master();
    RedisServer replica = lab.replica(master);
    RelayProcess relay = lab.linkedRelay(master);
    RedisServer leaf = lab.leaf(relay);
    write(master);
    awaitSame(master, replica, leaf);

    master.call("FAILOVER", "TO", "127.0.0.1", replica.port());
    until("the replica is master", () -> replica.info().get("role").equals("master"));
    write(replica);

    awaitSame(replica, master, leaf);
    assertThat(relay.fullSyncs()).isEqualTo(1);
  }

  private static void failOver(RedisServer from, RedisServer to, RelayProcess relay) {
    from.kill();
    to.promote();
    relay.replicaOf(to);
    until("the relay has the new id", () -> relay.replicationId().equals(to.replicationId()));
  }
}
