package dev.psyncrelay.replication.serve;

import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.config.Settings;
import dev.psyncrelay.replication.Views;
import dev.psyncrelay.replication.history.HistoryView;
import dev.psyncrelay.replication.history.Origin;
import dev.psyncrelay.replication.history.StoreView;
import dev.psyncrelay.replication.index.Mark;
import dev.psyncrelay.replication.index.Marks;
import dev.psyncrelay.replication.peers.Reach;
import dev.psyncrelay.replication.peers.RelayCapabilities;
import dev.psyncrelay.replication.peers.SnapshotPart;
import dev.psyncrelay.runtime.EnumNames;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.DynamicTest;

/**
 * A new leaf that has just asked a healthy relay, whose history is {@link Views.Stored}. Each row
 * of a table names the answer that it expects, and what it changes.
 */
final class Scene {
  private static final long NOW = Duration.ofHours(1).toNanos();

  final Views.Stored log = new Views.Stored();
  boolean synced = true;
  boolean historyChanging;
  @Nullable HistoryView incoming;
  @Nullable HistoryView previous;
  ServeView.Flow flow = ServeView.Flow.FLOWING;
  boolean siblingAhead;
  long catchUpOffset;
  boolean canConfirm = true;
  boolean confirmed;
  Set<Reach> fetchable = Set.of(Reach.OWN_LEAVES, Reach.ALL_BUT_MASTER, Reach.ANYONE);
  long reshardingLeftMillis;

  @Nullable String id = "?";
  long nextOffset = -1;
  final Set<String> capabilities = new HashSet<>(Set.of("psync2", "eof"));
  boolean snapshotOnly;
  SyncRequest.Contents contents = SyncRequest.Contents.EVERYTHING;
  @Nullable SnapshotPart part;
  boolean denied;
  long waitedMillis;
  long lateWhenFetched;
  long offsetWhenAsked = 9000;
  int failedSyncs;
  long delayLeftMillis;
  boolean stuck;
  boolean slotFree = true;
  boolean storedWasArriving;

  private final List<String> settings = new ArrayList<>();
  private final List<Mark> marks = new ArrayList<>();

  /** One thing that a row changes. */
  interface Change extends Consumer<Scene> {}

  static final Change NO_SOURCE = s -> s.fetchable = Set.of();
  static final Change OUTAGE =
      s -> {
        s.flow = ServeView.Flow.CUT_OFF;
        NO_SOURCE.accept(s);
      };
  static final Change CONFIRMED = s -> s.confirmed = true;
  static final Change RELAY = says(RelayCapabilities.CHECKS_REPLAY);
  static final Change TOOL = s -> s.capabilities.remove("psync2");

  static Change holds(long offset) {
    return holds("a", offset);
  }

  static Change holds(String id, long offset) {
    return s -> {
      s.id = id;
      s.nextOffset = offset + 1;
    };
  }

  static Change says(String... capabilities) {
    return s -> s.capabilities.addAll(Arrays.asList(capabilities));
  }

  static Change set(String line) {
    return s -> s.settings.add(line);
  }

  static Change waited(long millis) {
    return s -> s.waitedMillis = millis;
  }

  /** A command of 50 bytes follows this offset. */
  static Change command(Mark.Kind kind, long after) {
    return s -> {
      s.marks.add(new Mark(kind, "CMD", after, after + 50));
      indexedThrough(s.log.lastOffset).accept(s);
      if (kind == Mark.Kind.SLOT_DROP) {
        s.log.lastSlotDrop = s.log.liveFrom = after + 50;
      }
    };
  }

  static Change indexedThrough(long offset) {
    return s -> s.log.marks = Marks.of(offset, s.marks.toArray(Mark[]::new));
  }

  static DynamicTest row(String name, String expected, Change... changes) {
    return DynamicTest.dynamicTest(
        name, () -> assertThat(describe(with(changes).decide())).as(name).isEqualTo(expected));
  }

  static Scene with(Change... changes) {
    var scene = new Scene();
    Arrays.stream(changes).forEach(change -> change.accept(scene));
    return scene;
  }

  Verdict decide() {
    long askedAt = inMillis(-waitedMillis);
    var view =
        new ServeView(
            NOW,
            Settings.of(settings.toArray(String[]::new)),
            new StoreView(synced ? log.view() : null, incoming, previous),
            historyChanging,
            new ServeView.Upstream(
                flow,
                siblingAhead,
                catchUpOffset,
                canConfirm,
                confirmed ? askedAt : askedAt - 1,
                denied ? askedAt : askedAt - 1),
            fetchable,
            lateWhenFetched,
            inMillis(reshardingLeftMillis));
    var request =
        new SyncRequest(
            id,
            nextOffset,
            "leaf",
            7000,
            capabilities,
            snapshotOnly,
            contents,
            new SyncRequest.Connection("127.0.0.1", false, true),
            part,
            "");
    Applicant.Sight now = Applicant.Sight.of(view);
    return Admission.decide(
        new Applicant(
            request,
            askedAt,
            offsetWhenAsked,
            storedWasArriving
                ? new Applicant.Sight(askedAt, offsetWhenAsked, now.stored(), null)
                : new Applicant.Sight(askedAt, offsetWhenAsked, now.arriving(), now.stored()),
            new Applicant.Past(failedSyncs, inMillis(delayLeftMillis), stuck),
            slotFree),
        view);
  }

  static long inMillis(long millis) {
    return NOW + Duration.ofMillis(millis).toNanos();
  }

  private static String describe(Verdict verdict) {
    if (verdict instanceof Verdict.Resume resume) {
      return "resume " + EnumNames.label(resume.reason()) + describe(resume.flaw());
    }
    if (verdict instanceof Verdict.Full full) {
      return "full %s %s%s"
          .formatted(
              EnumNames.label(full.reason()),
              full.snapshot() == null ? "empty" : full.snapshot().offset(),
              describe(full.flaw()));
    }
    if (verdict instanceof Verdict.Refuse refuse) {
      assertThat(refuse.error())
          .as("only these make a replica retry")
          .matches("(NOMASTERLINK|LOADING) .*");
      return refuse.heldBack() ? "refuse, held back" : "refuse";
    }
    if (verdict instanceof Verdict.Wait wait) {
      return describe(wait) + (wait.needs().contains(Need.Plain.HELD_BACK) ? ", held back" : "");
    }
    return verdict instanceof Verdict.Rest rest
        ? "rest of " + rest.candidates().get(0).offset()
        : ((Verdict.Answer) verdict).line();
  }

  /** By the first thing that it needs. */
  private static String describe(Verdict.Wait wait) {
    Need need = wait.needs().isEmpty() ? Need.Plain.SAME_SIGHT : wait.needs().get(0);
    if (need instanceof Need.Fetch fetch) {
      SnapshotNeed wanted = fetch.snapshot();
      return "fetch "
          + wanted.requiredOffset()
          + (wanted.reach() == Reach.ANYONE ? "" : " from " + EnumNames.label(wanted.reach()))
          + (wanted.least() == Origin.Trust.MASTERS_SIDE
              ? ""
              : " of " + EnumNames.label(wanted.least()));
    }
    if (need instanceof Need.Index index) {
      return "wait for index after " + index.after();
    }
    if (need instanceof Need.LogAt at) {
      return "wait for log " + at.offset();
    }
    if (need instanceof Need.Time time) {
      return "wait " + Duration.ofNanos(time.nanos() - NOW).toMillis() + " ms";
    }
    return need == Need.Plain.SAME_SIGHT
        ? "wait"
        : "wait for " + EnumNames.label((Need.Plain) need);
  }

  private static String describe(Verdict.@Nullable Flaw flaw) {
    return flaw == null ? "" : ", " + EnumNames.label(flaw.kind());
  }
}
