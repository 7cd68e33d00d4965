package dev.psyncrelay.replication.history;

import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.Problem;
import dev.psyncrelay.rdb.SlotImports;
import dev.psyncrelay.replication.index.LogIndex;
import dev.psyncrelay.replication.index.Mark;
import dev.psyncrelay.replication.index.Marks;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Coalesced;
import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.runtime.Lane;
import dev.psyncrelay.runtime.Owner;
import dev.psyncrelay.store.Histories;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Log;
import dev.psyncrelay.store.LogWriter;
import dev.psyncrelay.store.Snapshot;
import dev.psyncrelay.store.SnapshotCursor;
import dev.psyncrelay.store.SnapshotInfo;
import dev.psyncrelay.store.SnapshotWriter;
import dev.psyncrelay.store.Space;
import dev.psyncrelay.store.Store;
import java.io.IOException;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Stands between the core and its store. Other packages read the store through it, and every change
 * runs on its one lane. On the coordinator's thread, unless a method says otherwise.
 */
public final class StoreKeeper {
  private static final String LATE_NOTE = "late";
  private static final String ORIGIN_NOTE = "origin-";
  private static final int FIRST_VERSION_WITH_SLOT_IMPORTS = 80;

  /** Blocks on the disk. */
  interface Change<T> {
    T make(Store store) throws IOException;
  }

  public final Notes notes;
  public final DiskState disk;
  public final Flusher flusher;
  public final LogWatch logWatch;
  public final Pins pins = new Pins();

  final Store store;
  private final Lane lane;
  private final Lane writerLane;
  private final LogIndex index;
  private final Clock clock;
  private final Problem problem;

  private final Map<History, Lateness> lateness = Collections.synchronizedMap(new WeakHashMap<>());

  private volatile Origin beginning = Origin.UNKNOWN;

  /** Snapshots with the record of a slot import, which only release 0.1.0 can have stored. */
  private final Set<Snapshot> unloadable = new HashSet<>();

  /**
   * Blocks on the disk. Each lane must have one thread.
   *
   * @param writerLane opens and flushes the log, neither of which may wait for a hanging fsync
   */
  public StoreKeeper(
      Owner owner,
      Store store,
      DiskState disk,
      LogIndex index,
      Lane lane,
      Lane writerLane,
      Events events) {
    this.store = store;
    this.disk = disk;
    this.index = index;
    this.lane = lane;
    this.writerLane = writerLane;
    clock = owner.clock();
    flusher = new Flusher(store, disk, writerLane, clock, index::onWritten, events);
    logWatch = new LogWatch(owner);
    problem = new Problem(events);
    notes = new Notes(store.notes(), new Coalesced(lane, this::trySaveNotes)::request);
    for (History history : store.histories().all()) {
      lateness.put(history, new Lateness(history.log(), clock, notes.get(LATE_NOTE)));
      history.storedSnapshots().stream()
          .filter(StoreKeeper::hasSlotImport)
          .forEach(unloadable::add);
    }
  }

  private static boolean hasSlotImport(Snapshot snapshot) {
    SnapshotInfo info = snapshot.info();
    if (info == null || info.rdbVersion() < FIRST_VERSION_WITH_SLOT_IMPORTS) {
      return false;
    }
    try (SnapshotCursor cursor = snapshot.openCursor()) {
      return cursor != null && SlotImports.blank(cursor.asStream()).blanked() > 0;
    } catch (IOException e) {
      return true;
    }
  }

  /** Any thread. */
  public Histories histories() {
    return store.histories();
  }

  /** Any thread. */
  public Space space() {
    return store.space();
  }

  /** Any thread. */
  public Lateness lateness(History history) {
    return lateness.computeIfAbsent(history, begun -> new Lateness(begun.log(), clock, ""));
  }

  /** Any thread. */
  public Origin origin(Snapshot snapshot) {
    String note = notes.get(ORIGIN_NOTE + SnapshotView.nameOf(snapshot));
    return note.isEmpty() && snapshot.info() == null ? beginning : Origin.parse(note);
  }

  public StoreView view(Histories histories) {
    return new StoreView(
        viewOrNull(histories.current()),
        viewOrNull(histories.incoming()),
        viewOrNull(histories.previous()));
  }

  private @Nullable HistoryView viewOrNull(@Nullable History history) {
    return history == null ? null : view(history);
  }

  public HistoryView view(History history) {
    // The arriving one is read first, or one that is just being installed would be missed.
    SnapshotView arriving = usable(history.arrivingSnapshot());
    Snapshot last = history.storedSnapshot();
    var snapshots =
        new HistoryView.Snapshots(
            usable(history.snapshot()),
            arriving,
            last == null ? null : view(last),
            history.restorePoints().stream().map(this::view).toList());
    // The marks are read first, so that the age of every marked command is known.
    Marks marks = index.marks(history);
    Mark drop = marks.last(Mark.Kind.SLOT_DROP);
    Lateness late = lateness(history);
    var hazards =
        new HistoryView.Hazards(
            marks,
            late.olderThrough(Lateness.TOLERATED),
            late.liveFrom(),
            Math.max(late.lastSlotDrop(), drop == null ? 0 : drop.lastOffset()));
    Log log = history.log();
    return new HistoryView(
        history.lineage(),
        log.firstOffset(),
        log.lastOffset(),
        history::isAmbiguous,
        history.established(),
        history.hold() != null,
        snapshots,
        hazards);
  }

  private @Nullable SnapshotView usable(@Nullable Snapshot snapshot) {
    return snapshot == null || unloadable.contains(snapshot) ? null : view(snapshot);
  }

  private SnapshotView view(Snapshot snapshot) {
    SnapshotInfo info = snapshot.info();
    return new SnapshotView(
        SnapshotView.nameOf(snapshot),
        snapshot.offset(),
        snapshot.totalBytes(),
        snapshot.receivedBytes(),
        info == null ? 0 : info.rdbVersion(),
        origin(snapshot));
  }

  /** There will be a review once the log after this offset is indexed. Any thread. */
  public void indexAfter(History history, long offset) {
    index.want(history, offset);
  }

  public void review() {
    Histories histories = histories();
    index.review(histories);
    History current = histories.current();
    notes.set(LATE_NOTE, current == null ? "" : lateness(current).note());
  }

  public CompletableFuture<LogWriter> openWriter(Epoch epoch, History history) {
    return epoch.call(
        writerLane, () -> disk.timed(() -> store.openWriter(history, disk.bufferBytes())));
  }

  /** Starts a snapshot that was made at an offset under an id. */
  public CompletableFuture<SnapshotWriter> beginSnapshot(
      History history, String id, long offset, long statedBytes, Origin origin) {
    return change(
        store -> {
          // No review may see the snapshot without its origin.
          beginning = origin;
          SnapshotWriter writer = store.beginSnapshot(history, id, offset, statedBytes);
          notes.set(ORIGIN_NOTE + SnapshotView.nameOf(writer.snapshot()), origin.note());
          return writer;
        });
  }

  public CompletableFuture<?> install(
      Epoch epoch,
      SnapshotWriter writer,
      int rdbVersion,
      @Nullable List<SnapshotInfo.Database> keyspace) {
    return change(
        store -> {
          epoch.requireLive();
          saveNotes();
          store.install(writer, rdbVersion, keyspace);
          return writer.snapshot();
        });
  }

  /** Closes the writer, which gives its snapshot up unless it has been installed. Any thread. */
  public CompletableFuture<?> release(SnapshotWriter writer) {
    return CompletableFuture.runAsync(writer::close, lane);
  }

  /** Completes once the notes are on disk. Any thread. */
  public CompletableFuture<?> whenNotesSaved() {
    return CompletableFuture.runAsync(this::trySaveNotes, lane);
  }

  <T> CompletableFuture<T> change(Change<T> change) {
    return lane.call(() -> disk.timed(() -> change.make(store)));
  }

  /** On the lane. */
  void saveNotes() throws IOException {
    Set<String> inUse =
        histories().all().stream()
            .flatMap(
                history ->
                    Stream.concat(
                        Stream.ofNullable(history.arrivingSnapshot()),
                        history.storedSnapshots().stream()))
            .map(snapshot -> ORIGIN_NOTE + SnapshotView.nameOf(snapshot))
            .collect(Collectors.toSet());
    notes.all().keySet().stream()
        .filter(name -> name.startsWith(ORIGIN_NOTE) && !inUse.contains(name))
        .forEach(name -> notes.set(name, ""));
    Map<String, String> all = notes.all();
    if (!all.equals(store.notes())) {
      store.setNotes(all);
    }
    problem.clear();
  }

  /** On the lane. */
  void trySaveNotes() {
    try {
      disk.timed(
          () -> {
            saveNotes();
            return true;
          });
    } catch (IOException e) {
      problem.report("Cannot save the relay's notes for its next start: " + Failures.describe(e));
    }
  }
}
