package dev.psyncrelay.replication.serve;

import static dev.psyncrelay.replication.Views.snapshotAt;
import static dev.psyncrelay.replication.index.Mark.Kind.SLOT_DROP;
import static dev.psyncrelay.replication.index.Mark.Kind.UNKNOWN;
import static dev.psyncrelay.replication.index.Mark.Kind.UNREADABLE;
import static dev.psyncrelay.replication.index.Mark.Kind.UNTIDY;
import static dev.psyncrelay.replication.index.Mark.Kind.WRITE;
import static dev.psyncrelay.replication.index.Mark.Kind.WRONG;
import static dev.psyncrelay.replication.serve.Scene.CONFIRMED;
import static dev.psyncrelay.replication.serve.Scene.NO_SOURCE;
import static dev.psyncrelay.replication.serve.Scene.OUTAGE;
import static dev.psyncrelay.replication.serve.Scene.RELAY;
import static dev.psyncrelay.replication.serve.Scene.TOOL;
import static dev.psyncrelay.replication.serve.Scene.command;
import static dev.psyncrelay.replication.serve.Scene.holds;
import static dev.psyncrelay.replication.serve.Scene.indexedThrough;
import static dev.psyncrelay.replication.serve.Scene.row;
import static dev.psyncrelay.replication.serve.Scene.says;
import static dev.psyncrelay.replication.serve.Scene.set;
import static dev.psyncrelay.replication.serve.Scene.waited;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.replication.history.Origin.Trust;
import dev.psyncrelay.replication.serve.Scene.Change;
import dev.psyncrelay.replication.serve.SyncRequest.Contents;
import dev.psyncrelay.store.Snapshot;
import java.util.List;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestFactory;

/** The log ends at 9000, and the stored snapshot is at 8000. */
class SnapshotChoiceTest {
  @TestFactory
  List<DynamicTest> aNewLeafReplaysOnlyAShortAndSafeLog() {
    return List.of(
        row("just short enough", "full new_leaf 8000", set("snapshot-max-replay 1000")),
        row("too long", "fetch 8001", set("snapshot-max-replay 999")),
        row("ordinary writes", "full new_leaf 8000", command(WRITE, 8000)),
        row("wrong, however young", "fetch 8950", command(WRONG, 8900)),
        row("untidy", "fetch 8050", command(UNTIDY, 8000)),
        row("unknown", "fetch 8050", command(UNKNOWN, 8000)),
        row("several", "fetch 8650", command(WRONG, 8100), command(UNTIDY, 8600)),
        row("in the snapshot", "full new_leaf 8000", command(WRONG, 7950)),
        row(
            "after the leaf came",
            "full new_leaf 8000",
            command(WRONG, 8900),
            s -> s.offsetWhenAsked = 8900),
        row(
            "grown late while the leaf waited",
            "fetch 8350",
            command(WRONG, 8300),
            s -> s.offsetWhenAsked = 8200,
            s -> s.log.snapshot = null),
        row(
            "grown late before it was indexed",
            "fetch 8700",
            indexedThrough(8200),
            s -> s.log.lateThrough = 8700,
            s -> s.offsetWhenAsked = 8200,
            s -> s.log.snapshot = null),
        row("checks are off", "full new_leaf 8000", command(WRONG, 8100), set("replay-check no")),
        row("not indexed", "wait for index after 8000", indexedThrough(8999)),
        row(
            "nothing to index",
            "full new_leaf 9000",
            indexedThrough(0),
            s -> s.log.snapshot = snapshotAt(9000)),
        row("no snapshot", "fetch 9000", s -> s.log.snapshot = null));
  }

  @TestFactory
  List<DynamicTest> withNoNewerSnapshotItTakesWhatGivesExactData() {
    return List.of(
        row("long", "full new_leaf 8000, long", NO_SOURCE, set("snapshot-max-replay 999")),
        row("untidy", "full new_leaf 8000, unsafe", NO_SOURCE, command(UNTIDY, 8100)),
        row(
            "wrong, before which it stops",
            "full new_leaf 8000, unsafe",
            NO_SOURCE,
            command(WRONG, 8100)),
        row("unreadable", "refuse", NO_SOURCE, command(UNREADABLE, 8100)),
        row("dropped slots", "refuse", NO_SOURCE, command(SLOT_DROP, 8100)),
        row("no snapshot", "refuse", NO_SOURCE, s -> s.log.snapshot = null));
  }

  @TestFactory
  List<DynamicTest> aSnapshotThatIsArriving() {
    return List.of(
        row("is streamed", "full new_leaf 8500", arriving(4096)),
        row("is waited for", "wait", arriving(4096), set("repl-diskless-sync no")),
        row("of unknown length", "full new_leaf 8500", arriving(Snapshot.UNKNOWN_LENGTH)),
        row(
            "to a leaf without EOF",
            "wait",
            arriving(Snapshot.UNKNOWN_LENGTH),
            s -> s.capabilities.remove("eof")),
        row(
            "before an untidy command",
            "full new_leaf 8500",
            arriving(4096),
            command(UNTIDY, 8600)),
        row("before a wrong one", "fetch 9000", arriving(4096), command(WRONG, 8600)),
        row(
            "beside a good stored one",
            "full new_leaf 8000",
            s -> s.log.arriving = snapshotAt(8500)));
  }

  @TestFactory
  List<DynamicTest> aReshardingIsWaitedOutForFiveMinutes() {
    return List.of(
        row(
            "under way",
            "wait 1 ms",
            command(SLOT_DROP, 8100),
            waited(299_999),
            s -> s.reshardingLeftMillis = 1),
        row(
            "for too long",
            "fetch 9000",
            command(SLOT_DROP, 8100),
            waited(300_000),
            s -> s.reshardingLeftMillis = 1),
        row("over", "fetch 9000", command(SLOT_DROP, 8100)));
  }

  @TestFactory
  List<DynamicTest> aFailingLeafDoesNotMakeTheMasterForkEachTime() {
    return List.of(
        row(
            "long",
            "fetch 8001 from all_but_master",
            set("snapshot-max-replay 999"),
            s -> s.failedSyncs = 1),
        row("untidy, two failures", "fetch 8150", command(UNTIDY, 8100), s -> s.failedSyncs = 2),
        row(
            "untidy, three",
            "fetch 8150 from all_but_master",
            command(UNTIDY, 8100),
            s -> s.failedSyncs = 3),
        row(
            "with nothing else to give",
            "fetch 9000",
            s -> s.log.snapshot = null,
            s -> s.failedSyncs = 3));
  }

  @TestFactory
  List<DynamicTest> aRelayGetsNothingLessTrustedThanItAsksFor() {
    return List.of(
        row(
            "any log will do",
            "full new_leaf 8000",
            RELAY,
            command(WRONG, 8100),
            set("snapshot-max-replay 1")),
        row("a leaf's", "fetch 0", RELAY, storedFrom(Trust.LEAF)),
        row("a leaf's, in an outage", "refuse", RELAY, storedFrom(Trust.LEAF), OUTAGE),
        row(
            "a leaf's, if allowed",
            "full new_leaf 8000",
            RELAY,
            storedFrom(Trust.LEAF),
            says("relay-takes-from-leaf")),
        row("a replica's, in doubt", "fetch 0 of master", RELAY, says("relay-master-only")),
        row(
            "the master's, in doubt",
            "full new_leaf 8000",
            RELAY,
            storedFrom(Trust.MASTER),
            says("relay-master-only")),
        row("new enough", "full new_leaf 8000", RELAY, says("relay-min-offset=8000")),
        row("too old", "fetch 8001", RELAY, says("relay-min-offset=8001")),
        row("past the log", "refuse", RELAY, says("relay-min-offset=9001")),
        row(
            "it forbids a fetch",
            "refuse",
            RELAY,
            says("relay-min-offset=8001", "relay-no-fetch")));
  }

  @TestFactory
  List<DynamicTest> aCopyToolGetsEveryWriteSoFarOrAnError() {
    return List.of(
        row("some may be on their way", "wait for confirmation", TOOL),
        row("nobody can tell", "full new_leaf 8000", TOOL, s -> s.canConfirm = false),
        row("none since the snapshot", "full new_leaf 8000", TOOL, CONFIRMED),
        row("one since", "fetch 9000", TOOL, CONFIRMED, command(WRITE, 8950)),
        row("one may be unreadable", "fetch 9000", TOOL, CONFIRMED, command(UNREADABLE, 8100)),
        row("not indexed", "wait for index after 8000", TOOL, CONFIRMED, indexedThrough(8999)),
        row("SYNC", "fetch 9000", TOOL, CONFIRMED, s -> s.id = null),
        row("in an outage", "refuse", TOOL, OUTAGE),
        row(
            "it wants only the stream",
            "full new_leaf empty",
            CONFIRMED,
            s -> s.contents = Contents.NOTHING));
  }

  @TestFactory
  List<DynamicTest> transfersQueue() {
    return List.of(
        row("a whole snapshot", "wait for slot", s -> s.slotFree = false),
        row(
            "only functions",
            "full new_leaf 8000",
            CONFIRMED,
            s -> s.slotFree = false,
            s -> s.contents = Contents.FUNCTIONS),
        row("a partial resync", "resume current_id", holds(8900), s -> s.slotFree = false));
  }

  @Test
  void aFetchWaitsForMoreLeavesAndNamesTheCommandThatCausedIt() {
    var wait = (Verdict.Wait) Scene.with(command(WRONG, 8100), waited(1000)).decide();
    SnapshotNeed need = ((Need.Fetch) wait.needs().get(0)).snapshot();
    assertThat(need.dueNanos()).isEqualTo(Scene.inMillis(4000));
    assertThat(need.why()).contains("CMD");
  }

  private static Change arriving(long bytes) {
    return s -> {
      s.log.snapshot = null;
      s.log.arriving = snapshotAt(8500, bytes, Trust.MASTER);
    };
  }

  private static Change storedFrom(Trust trust) {
    return s -> s.log.snapshot = snapshotAt(8000, 4096, trust);
  }

  @Test
  void aSnapshotThatWasArrivingButIsTakenOnlyAfterAFailedFetchIsCheckedToTheEnd() {
    Scene scene =
        Scene.with(
            Scene.NO_SOURCE,
            command(UNTIDY, 8100),
            s -> s.offsetWhenAsked = 8500,
            s -> s.catchUpOffset = 8001,
            s -> s.storedWasArriving = true);

    assertThat(scene.decide())
        .isInstanceOfSatisfying(
            Verdict.Full.class, full -> assertThat(full.checkThrough()).isEqualTo(9000));
  }

  @Test
  void whatWasLateBeforeASnapshotWasAskedForIsChecked() {
    Scene scene =
        Scene.with(arriving(4096), s -> s.offsetWhenAsked = 8200, s -> s.lateWhenFetched = 8700);

    assertThat(scene.decide())
        .isInstanceOfSatisfying(
            Verdict.Full.class, full -> assertThat(full.checkThrough()).isEqualTo(8700));
  }
}
