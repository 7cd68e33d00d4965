package dev.psyncrelay.replication.serve;

import static dev.psyncrelay.replication.Views.history;
import static dev.psyncrelay.replication.index.Mark.Kind.SLOT_DROP;
import static dev.psyncrelay.replication.index.Mark.Kind.UNKNOWN;
import static dev.psyncrelay.replication.index.Mark.Kind.UNREADABLE;
import static dev.psyncrelay.replication.index.Mark.Kind.UNTIDY;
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

import dev.psyncrelay.replication.peers.RelayCapabilities;
import dev.psyncrelay.replication.serve.ServeView.Flow;
import dev.psyncrelay.store.Lineage;
import java.util.List;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestFactory;

/** The log ends at 9000 and is over 10 s old through 8500. The snapshot is at 8000. */
class AdmissionTest {
  @TestFactory
  List<DynamicTest> theStateOfTheRelay() {
    return List.of(
        row("healthy", "full new_leaf 8000"),
        row("never synced", "refuse", s -> s.synced = false),
        row("stalled", "refuse", holds(8900), s -> s.flow = Flow.STALLED),
        row("changing its history", "wait", holds(8900), s -> s.historyChanging = true),
        row("connecting", "wait", holds(8900), s -> s.flow = Flow.CONNECTING),
        row("between two links", "wait", holds(9000), s -> s.flow = Flow.PAUSED),
        row(
            "connecting, asked by a sibling",
            "resume current_id",
            holds(8900),
            RELAY,
            says("relay-no-fetch"),
            s -> s.flow = Flow.CONNECTING),
        row("catching up", "wait for log 9001", s -> s.catchUpOffset = 9001),
        row("just caught up", "full new_leaf 8000", s -> s.catchUpOffset = 9000),
        row(
            "catching up, asked by a relay",
            "full new_leaf 8000",
            RELAY,
            s -> s.catchUpOffset = 9001));
  }

  @TestFactory
  List<DynamicTest> aLinkIsUpInAnOutageOnlyForDataThatIsStillToCome() {
    return List.of(
        row("one byte is left", "resume current_id", OUTAGE, holds(8999)),
        row("nothing is left", "refuse", OUTAGE, holds(9000)),
        row("no outage", "resume current_id", holds(9000)),
        row("a new leaf", "full new_leaf 8000", OUTAGE),
        row("stale data is off", "refuse", OUTAGE, holds(8999), set("replica-serve-stale-data no")),
        row("a sibling is ahead", "refuse", OUTAGE, s -> s.siblingAhead = true));
  }

  @TestFactory
  List<DynamicTest> noLeafIsRolledBackBecauseTheRelayLags() {
    return List.of(
        row("ahead", "wait for log 9001", holds(9001), waited(14_999)),
        row("ahead for 15 s", "refuse", holds(9001), waited(15_000)),
        row("ahead in an outage", "refuse", holds(9001), OUTAGE),
        row("a stranger", "wait for log 9001", holds("x", 5000)),
        row("the master answers", "full unknown_id 8000", holds("x", 5000), CONFIRMED),
        row(
            "bytes come, which may be old",
            "wait for log 9000",
            holds("x", 5000),
            s -> s.offsetWhenAsked = 8999),
        row(
            "bytes come, and no answer",
            "full unknown_id 8000",
            holds("x", 5000),
            waited(3000),
            s -> s.offsetWhenAsked = 8999),
        row(
            "bytes come from an upstream that says it is cut off",
            "wait for log 9000",
            holds("x", 5000),
            waited(3000),
            s -> s.denied = true,
            s -> s.offsetWhenAsked = 8999),
        row(
            "bytes come from a master that cannot be asked",
            "full unknown_id 8000",
            holds("x", 5000),
            s -> s.canConfirm = false,
            s -> s.offsetWhenAsked = 8999),
        row("a stranger in an outage", "refuse", holds("x", 5000), OUTAGE, CONFIRMED),
        row(
            "of the previous history",
            "full unknown_id 8000",
            holds("x", 5000),
            s -> s.previous = history("x", false)),
        row(
            "of the previous history, and ahead in an outage",
            "refuse",
            holds("x", 9001),
            OUTAGE,
            s -> s.previous = history("x", false)),
        row(
            "of the held history",
            "full unknown_id 8000",
            holds("x", 5000),
            s -> s.incoming = history("x", true)),
        row(
            "a copy during the first sync",
            "wait 15000 ms",
            TOOL,
            CONFIRMED,
            s -> s.log.established = false),
        row("at the log's start", "resume current_id", holds(1000)),
        row("before it", "full too_old 8000", holds(999)),
        row(
            "at an offset with two meanings",
            "full diverged 8000",
            holds(8900),
            s -> s.log.ambiguousOffset = 8900),
        row(
            "at a branch point",
            "resume earlier_id",
            holds("x", 5000),
            s -> s.log.lineage = Lineage.of("x").continueAs("a", 5000)));
  }

  @TestFactory
  List<DynamicTest> aLeafResumesAcrossAllButAWrongCommandThatIsLate() {
    return List.of(
        row("untidy", "resume current_id", holds(8100), command(UNTIDY, 8200)),
        row("unknown", "resume current_id", holds(8100), command(UNKNOWN, 8200)),
        row("wrong and late", "fetch 9000, held back", holds(8100), command(WRONG, 8499)),
        row(
            "grown late while the leaf waited",
            "fetch 8350, held back",
            holds(8100),
            command(WRONG, 8300),
            s -> s.offsetWhenAsked = 8200),
        row("wrong and young", "resume current_id", holds(8100), command(WRONG, 8500)),
        row("wrong and already run", "resume current_id", holds(8250), command(WRONG, 8200)),
        row(
            "checks are off",
            "resume current_id",
            holds(8100),
            command(WRONG, 8200),
            set("replay-check no")),
        row(
            "a relay judges for itself",
            "resume current_id",
            holds(8100),
            command(WRONG, 8200),
            RELAY),
        row(
            "a young drop of slots",
            "fetch 9000, held back",
            holds(8900),
            command(SLOT_DROP, 8900)),
        row(
            "a drop with checks off",
            "fetch 9000, held back",
            holds(8900),
            command(SLOT_DROP, 8900),
            set("replay-check no")));
  }

  @TestFactory
  List<DynamicTest> aLeafThatMustNotGoOnIsReloadedOrStops() {
    return List.of(
        row("a later snapshot", "full unsafe_replay 8000", holds(7000), command(WRONG, 7950)),
        row("after a drop", "full slots_dropped 8000", holds(7000), command(SLOT_DROP, 7950)),
        row("after damage", "full unreadable_log 8000", holds(7000), command(UNREADABLE, 7950)),
        row("a snapshot just before", "fetch 9000, held back", holds(7000), command(WRONG, 8000)),
        row(
            "none, with log before the command",
            "resume current_id",
            holds(8199),
            command(WRONG, 8200),
            OUTAGE),
        row("none, at the command", "refuse, held back", holds(8200), command(WRONG, 8200), OUTAGE),
        row(
            "none, with the master up",
            "refuse, held back",
            holds(8200),
            command(WRONG, 8200),
            NO_SOURCE),
        row(
            "none, at damage",
            "refuse, held back",
            holds(8200),
            command(UNREADABLE, 8200),
            OUTAGE));
  }

  @TestFactory
  List<DynamicTest> aLeafWaitsOnlyBrieflyForTheIndex() {
    return List.of(
        row(
            "not indexed",
            "wait for index after 8300",
            holds(8100),
            indexedThrough(8300),
            waited(249)),
        row("for too long", "resume current_id", holds(8100), indexedThrough(8300), waited(250)),
        row(
            "the index has not begun",
            "wait for index after 8100",
            holds(8100),
            indexedThrough(0),
            waited(250)),
        row("it lacks only young commands", "resume current_id", holds(8500), indexedThrough(0)),
        row("it lacks one old byte", "wait for index after 8499", holds(8499), indexedThrough(0)));
  }

  @TestFactory
  List<DynamicTest> leavesThatKeepFailing() {
    return List.of(
        row("slowed down", "wait 1 ms", s -> s.delayLeftMillis = 1),
        row("but not in resuming", "resume current_id", holds(8900), s -> s.delayLeftMillis = 1),
        row("stuck", "fetch 9000", holds(8900), s -> s.stuck = true),
        row(
            "stuck with no source",
            "resume current_id, stuck",
            holds(8900),
            NO_SOURCE,
            s -> s.stuck = true));
  }

  @TestFactory
  List<DynamicTest> questionsOfOtherRelays() {
    return List.of(
        row("could it continue", "+CONTINUE a", holds(8900), RELAY, s -> s.snapshotOnly = true),
        row(
            "is the master alive",
            "wait for log 9001",
            holds(9000),
            RELAY,
            says(RelayCapabilities.CONFIRM)),
        row(
            "it is",
            "resume current_id",
            holds(9000),
            RELAY,
            says(RelayCapabilities.CONFIRM),
            CONFIRMED),
        row(
            "asked of another history",
            "refuse",
            holds(5),
            RELAY,
            says(RelayCapabilities.CONFIRM),
            CONFIRMED),
        row(
            "planned for this id",
            "resume current_id",
            holds(8900),
            RELAY,
            says(RelayCapabilities.plannedFor("a"))),
        row(
            "planned for another",
            "refuse",
            holds(8900),
            RELAY,
            says(RelayCapabilities.plannedFor("x"))));
  }

  @Test
  void aLeafThatResumesBeforeTheIndexIsReadyIsCheckedThroughAllThatItMissed() {
    assertThat(Scene.with(holds(8100), indexedThrough(8300), waited(250)).decide())
        .isInstanceOfSatisfying(
            Verdict.Resume.class, resume -> assertThat(resume.checkThrough()).isEqualTo(9000));
  }
}
