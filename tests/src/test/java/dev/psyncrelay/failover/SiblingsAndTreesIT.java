package dev.psyncrelay.failover;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.stays;
import static dev.psyncrelay.lab.Await.until;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.FaultProxy;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.ScriptedLeaf;
import dev.psyncrelay.lab.Writer;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Tag("long")
class SiblingsAndTreesIT extends FailoverTest {
  @Test
  void aLeafBehindOneAddressResumesThroughARollingRestart() {
    RedisServer master = lab.master("repl-backlog-size 16mb");
    RelayProcess first = lab.linkedRelay(master);
    List<RelayProcess> relays =
        List.of(first, lab.linkedRelay(master, "sibling " + first.address()));
    FaultProxy service = lab.proxy(relays.get(0));
    RedisServer leaf = lab.leaf(service);
    awaitSame(master, leaf);
    Writer writer = lab.writer(master);

    for (int i = 0; i < 2; i++) {
      RelayProcess sibling = relays.get(1 - i);
      service.retarget(sibling);
      assertThat(relays.get(i).terminate()).isZero();
      until(
          "the leaf has moved",
          () ->
              sibling.info().number("relay_partial_syncs") >= 1
                  && sibling.info().replicas().stream()
                      .anyMatch(entry -> entry.get("port").equals(Integer.toString(leaf.port()))));
      relays.get(i).start();
      relays.get(i).awaitLinkUp();
      writer.awaitBatches(20);
    }
    writer.stop();

    awaitSame(master, leaf);
    assertThat(relays).allMatch(relay -> relay.fullSyncs() == 0);
    assertThat(master.fullSyncs()).as("the second relay joined by the first").isEqualTo(1);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aLeafThatIsAheadWaitsForARelayThatIsCutOff(boolean silently) {
    RedisServer master = lab.master();
    FaultProxy path = lab.proxy(master);
    RelayProcess relay = lab.linkedRelay(path);
    RedisServer leaf = lab.leaf(master);
    leaf.awaitLinkUp();
    cutOff(path, silently);
    write(master);
    awaitSame(master, leaf);

    moveAndExpectAWait(leaf, relay);
    path.heal();
    write(master);

    awaitSame(master, leaf);
    assertThat(relay.fullSyncs()).isZero();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aLeafIsNotRolledBackByARelayThatMissedAFailover(boolean silently) {
    RedisServer master = lab.master();
    RedisServer replica = lab.replica(master);
    FaultProxy path = lab.proxy(master);
    RelayProcess relay = lab.linkedRelay(path);
    RedisServer leaf = lab.leaf(replica);
    write(master);
    awaitSame(master, replica, leaf);
    relay.awaitOffset(master.offset());
    cutOff(path, silently);
    master.kill();
    replica.promote();
    write(replica);
    awaitSame(replica, leaf);

    moveAndExpectAWait(leaf, relay);
    relay.replicaOf(replica);
    write(replica);

    awaitSame(replica, leaf);
    assertThat(relay.fullSyncs()).isZero();
  }

  @Test
  void aRelayWaitsForAnUpstreamRelayThatMissedAFailover() {
    RedisServer master = lab.master();
    RedisServer replica = lab.replica(master);
    RelayProcess lagging = lab.linkedRelay(master);
    RelayProcess relay = lab.linkedRelay(master);
    RedisServer leaf = lab.leaf(relay);
    write(master);
    awaitSame(master, replica, leaf);
    master.kill();
    replica.promote();
    relay.replicaOf(replica);
    write(replica);
    awaitSame(replica, leaf);

    relay.replicaOf(lagging);
    relay.awaitLog("behind this relay");
    lagging.replicaOf(replica);
    write(replica);

    awaitSame(replica, leaf);
    assertThat(relay.fullSyncs()).isEqualTo(1);
    assertThat(lagging.fullSyncs()).isZero();
  }

  @Test
  void threeRelaysDeepRewindThroughAFailover() {
    RedisServer master = lab.master();
    FaultProxy toReplica = lab.proxy(master);
    RedisServer replica = lab.replica(toReplica);
    replica.awaitLinkUp();
    RelayProcess top = lab.linkedRelay(master);
    RelayProcess middle = lab.linkedRelay(top);
    RelayProcess bottom = lab.linkedRelay(middle);
    RedisServer leaf = lab.leaf(bottom);
    write(master);
    awaitSame(master, replica, leaf);
    assertThat(master.fullSyncs()).isEqualTo(1);
    long forks = replica.forks();
    toReplica.refuse();
    write(master);
    awaitSame(master, leaf);

    master.kill();
    replica.promote();
    top.replicaOf(replica);
    write(replica);

    awaitSame(replica, leaf);
    assertThat(replica.forks()).isEqualTo(forks);
    assertThat(List.of(top, middle, bottom))
        .allSatisfy(relay -> assertThat(relay.info().number("relay_rewinds")).isEqualTo(1));
    assertThat(List.of(top, middle)).allMatch(relay -> relay.fullSyncs() == 1);
  }

  @Test
  void aTreeFollowsAFailoverAndTheWayBack() {
    RedisServer master = lab.master();
    RedisServer replica = lab.replica(master);
    RelayProcess top = lab.linkedRelay(master);
    RedisServer leaf = lab.leaf(lab.linkedRelay(top));
    write(master);
    awaitSame(master, replica, leaf);
    replica.promote();
    top.replicaOf(replica);
    write(replica);
    awaitSame(replica, leaf);

    top.replicaOf(master);
    write(master);

    awaitSame(master, leaf);
    assertThat(top.fullSyncs()).isEqualTo(1);
  }

  @Test
  void aSnapshotPastTheEndOfTheLogIsRefusedWithoutAFork() {
    RedisServer master = lab.master();
    RelayProcess relay = lab.linkedRelay(master, "repl-diskless-sync-delay 0");
    ScriptedLeaf below = lab.scriptedLeaf(relay);
    below.wire().call("REPLCONF", "capa", "relay-min-offset=999999999999");

    assertThat(below.psync("?", -1)).startsWith("-NOMASTERLINK");
    assertThat(master.fullSyncs()).isEqualTo(1);
  }

  @Test
  void aRefreshAtTheBottomOfATreeIsPassedUp() {
    RedisServer master = lab.master();
    RelayProcess top = lab.linkedRelay(master, "repl-diskless-sync-delay 0");
    RelayProcess bottom = lab.linkedRelay(top);
    write(master);
    long offset = master.offset();
    bottom.awaitOffset(offset);

    bottom.call("RELAY", "SNAPSHOT");

    until("a new snapshot", () -> bottom.info().number("relay_snapshot_offset") >= offset);
    write(master);
    awaitSame(master, lab.leaf(bottom));
    assertThat(master.fullSyncs()).isEqualTo(2);
  }

  private static void cutOff(FaultProxy path, boolean silently) {
    if (silently) {
      path.blackhole();
    } else {
      path.refuse();
    }
  }

  private static void moveAndExpectAWait(RedisServer leaf, RelayProcess relay) {
    String digest = leaf.digest();
    leaf.replicaOf(relay);
    until("the leaf is told to wait", () -> relay.log().matches("(?s).*(must wait|waits): it.*"));
    stays("the leaf keeps its data", Duration.ofMillis(500), () -> leaf.digest().equals(digest));
  }
}
