package dev.psyncrelay.store;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * A data folder, open for writing. Each change is durable before it shows in {@link #histories}.
 *
 * <p>Any thread may call it. Methods that throw {@link IOException} block on the disk. The store
 * starts no threads: its owner flushes, syncs, trims and calls {@link #tidy}.
 */
public final class Store implements AutoCloseable {
  private final Volume volume;
  private final Path root;
  private final FileChannel lock;
  private final ManifestFile manifestFile;
  private final SavedFiles savedFiles;
  private final Trash trash;
  private final BufferMemory bufferMemory = new BufferMemory();

  /**
   * Keeps a writer from opening while a log's end or lineage changes. It is taken after the store's
   * own lock, which is held across every write of the manifest.
   */
  private final Object writerLock = new Object();

  private volatile Histories histories;
  private volatile Map<String, String> notes;
  private volatile long reachBytes;
  private long nextNumber;

  private volatile boolean closed;

  /**
   * Creates the folder if need be, locks it and recovers it.
   *
   * @param damageReports told, on any thread, where stored data was found damaged
   */
  public static Store open(Path root, Consumer<String> damageReports) throws IOException {
    return open(root, damageReports, new RealDisk(), InstantSource.system(), System::nanoTime);
  }

  /** With the disk and both clocks from outside, the same calls always give the same results. */
  static Store open(
      Path root,
      Consumer<String> damageReports,
      Disk disk,
      InstantSource clock,
      LongSupplier nanoTime)
      throws IOException {
    // A newer format is refused before even the lock file is touched.
    ManifestFile.read(root, damage -> {});
    StoreFolder.create(disk, root);
    FileChannel lock = StoreFolder.lock(disk, root);
    try {
      Consumer<Damage> reports = damage -> damageReports.accept(damage.message());
      return new Store(new Volume(disk, new Space(), clock, nanoTime, reports), root, lock);
    } catch (IOException | RuntimeException e) {
      lock.close();
      throw e;
    }
  }

  private Store(Volume volume, Path root, FileChannel lock) throws IOException {
    this.volume = volume;
    this.root = root;
    this.lock = lock;
    // The last process may have died between renaming a manifest and making that durable.
    volume.disk().syncDirectory(root);
    manifestFile = new ManifestFile(volume, root);
    savedFiles = new SavedFiles(volume, root);
    trash = new Trash(volume);
    Manifest found = ManifestFile.read(root, volume.damageReports());
    Manifest manifest = found != null ? found : Manifest.EMPTY;
    notes = manifest.notes();
    nextNumber = manifest.nextNumber();
    histories = StoreFolder.load(volume, root, manifest, true);
    List<Path> named = histories.all().stream().map(history -> history.log().directory).toList();
    for (Path path : Volume.list(root)) {
      if (ManifestFile.isHistory(path) && !named.contains(path)) {
        if (found != null) {
          volume.deleteAll(path);
        } else {
          String message = "no manifest: moved a history to " + savedFiles.adopt(path);
          volume.damageReports().accept(new Damage(Damage.Kind.MANIFEST, root, message));
          volume.disk().syncDirectory(root);
        }
      }
    }
    manifestFile.restore(manifest);
  }

  public Histories histories() {
    return histories;
  }

  public Space space() {
    return volume.space();
  }

  /** Small values that the owner keeps across restarts. */
  public Map<String, String> notes() {
    return notes;
  }

  public synchronized void setNotes(Map<String, String> next) throws IOException {
    if (!next.equals(notes)) {
      save(histories, Map.of(), next);
    }
  }

  /**
   * Starts a history whose first stream byte is {@code offset + 1}. It is the incoming one, unless
   * there is no established history to serve meanwhile.
   */
  public synchronized History begin(String id, long offset) throws IOException {
    if (offset < 0 || offset > Manifest.MAX_OFFSET / 2) {
      throw new IOException("a history cannot start at offset " + offset);
    }
    settleManifest();
    Histories old = histories;
    long ambiguousThrough = 0;
    for (History other : old.all()) {
      long shared = other.lineage().sharedThrough(id).orElse(0);
      long reached = Math.max(other.log().lastOffset(), other.entry.ambiguousThrough());
      ambiguousThrough = Math.max(ambiguousThrough, Math.min(shared, reached));
    }
    var entry =
        new HistoryEntry(
            nextNumber++, offset, ambiguousThrough, false, Lineage.of(id), List.of(), null);
    Path directory = History.directory(root, entry.number());
    var log = new Log(volume, directory, LogRecovery.emptyAfter(directory, offset));
    var history = new History(entry, log);
    History current = old.current();
    try {
      log.settle();
      volume.disk().syncDirectory(root);
      save(
          current != null && current.established()
              ? new Histories(current, history, old.previous())
              : new Histories(history, null, old.previous()));
    } catch (IOException e) {
      trash.add(log);
      throw e;
    }
    return history;
  }

  /** The log goes on under {@code id}, which shares it up to and including an offset. */
  public synchronized void continueAs(History history, String id, long sharedThrough)
      throws IOException {
    requireKept(history);
    Log log = history.log();
    synchronized (writerLock) {
      // Ends the writer first, so that the log cannot grow after this check.
      log.settle();
      if (log.lastOffset() > sharedThrough) {
        throw new IllegalStateException("the log holds bytes that " + id + " does not share");
      }
      continueAs(history, history.lineage().continueAs(id, sharedThrough));
    }
  }

  /**
   * The log goes on under a lineage that the caller worked out. Snapshots that it does not cover
   * are dropped for good, and the newest one left becomes the history's snapshot.
   */
  public synchronized void continueAs(History history, Lineage next) throws IOException {
    requireKept(history);
    synchronized (writerLock) {
      history.log().settleDurably();
      dropSnapshotsUnless(history, next, snapshot -> next.covers(snapshot.id(), snapshot.offset()));
    }
  }

  /**
   * Cuts the log back to the end of a command, and ends its cursors. Snapshots past the cut are
   * dropped, and the newest one left, if any, becomes the history's snapshot. Nothing is dropped if
   * the bytes to be cut off cannot be saved.
   *
   * @return the file that holds the bytes cut off
   */
  public synchronized Path rewind(History history, long lastOffset) throws IOException {
    requireKept(history);
    synchronized (writerLock) {
      return saveTailAndCut(history, lastOffset);
    }
  }

  private Path saveTailAndCut(History history, long lastOffset) throws IOException {
    Log log = history.log();
    // The cursor keeps a trim from deleting the segment in which the log is to end.
    try (LogCursor pin = log.openCursor(lastOffset + 1)) {
      if (pin == null) {
        throw new IOException("the log is not old enough to rewind to offset " + lastOffset);
      }
      log.settle();
      if (lastOffset > log.lastOffset()) {
        throw new IOException("the log ends before offset " + lastOffset);
      }
      // After a failed write, the manifest on disk may name a snapshot that lies past the cut.
      settleManifest();
      log.sync();
      Path saved = savedFiles.saveTail(log, lastOffset + 1);
      // Drop them before the cut, because recovery would restart the log at a snapshot past its
      // end.
      dropSnapshotsUnless(history, history.lineage(), snapshot -> snapshot.offset() <= lastOffset);
      log.cutTo(lastOffset);
      return saved;
    }
  }

  /** Saves the lineage and drops the snapshots that are not valid, in one manifest. */
  private void dropSnapshotsUnless(History history, Lineage lineage, Predicate<Snapshot> valid)
      throws IOException {
    List<Snapshot> before = history.installed;
    var kept = new ArrayList<>(history.restorePoints());
    Optional.ofNullable(history.storedSnapshot()).ifPresent(kept::add);
    kept.removeIf(valid.negate());
    save(history, history.entry.withLineage(lineage).withSnapshots(entriesOf(kept)));
    replaceSnapshots(history, kept);
    before.stream().filter(valid.negate()).forEach(Snapshot::fail);
    Optional.ofNullable(history.arriving).filter(valid.negate()).ifPresent(Snapshot::fail);
  }

  /** After a failed fsync: cuts off the bytes that may never have reached the disk. */
  public synchronized void dropUnsynced(History history) throws IOException {
    history.log().dropUnsynced();
  }

  /**
   * Starts a snapshot made at {@code offset} under {@code id}, which may be ahead of the log.
   *
   * @param statedBytes its length, or {@link Snapshot#UNKNOWN_LENGTH}
   */
  public synchronized SnapshotWriter beginSnapshot(
      History history, String id, long offset, long statedBytes) throws IOException {
    requireKept(history);
    if (!history.lineage().covers(id, offset)) {
      throw new IOException("offset " + offset + " of " + id + " is not in our history");
    }
    LogCursor pin = history.log().openCursor(offset + 1);
    if (pin == null) {
      throw new IOException("offset " + offset + " is older than our log");
    }
    var snapshot = new Snapshot(history.log(), nextNumber++, id, statedBytes, pin);
    Runnable abandon = () -> trash.giveUp(snapshot);
    try {
      var writer = new SnapshotWriter(history, snapshot, abandon);
      history.arriving = snapshot;
      return writer;
    } catch (IOException e) {
      abandon.run();
      throw e;
    }
  }

  /**
   * Makes a checked snapshot the history's, once the log has reached its offset. After {@link
   * SnapshotWriter#sync}, it only has to write the manifest.
   */
  public void install(
      SnapshotWriter writer, int rdbVersion, @Nullable List<SnapshotInfo.Database> keyspace)
      throws IOException {
    Snapshot snapshot = writer.snapshot();
    History history = writer.history;
    var info =
        new SnapshotInfo(
            snapshot.offset(), writer.finish(), writer.startedAtMillis, rdbVersion, keyspace);
    if (!writer.isSynced()) {
      writer.sync();
    }
    synchronized (this) {
      if (!snapshot.equals(history.arrivingSnapshot())
          || history.log().syncedOffset() < snapshot.offset()) {
        throw new IOException("the snapshot at offset " + info.offset() + " does not join the log");
      }
      List<Snapshot> kept = restorePointsBefore(history, snapshot);
      List<HistoryEntry.SnapshotEntry> entries = entriesOf(kept);
      entries.add(snapshot.entry(info));
      save(history, history.entry.withSnapshots(entries));
      snapshot.onWhole(info);
      kept.add(snapshot);
      replaceSnapshots(history, kept);
      history.arriving = null;
    }
  }

  /**
   * Keeps up to two replaced snapshots in each history, and the log after them, so that a restore
   * can reach at least this far back from the log's end. Never blocks: {@link #install} and {@link
   * #tidy} apply it. The default of 0 keeps none, so set it before the first call to either.
   */
  public void keepRestorePoints(long reachBytes) {
    this.reachBytes = reachBytes;
  }

  /** The installed snapshots that are worth keeping beside {@code newest}, oldest first. */
  private List<Snapshot> restorePointsBefore(History history, Snapshot newest) {
    var points = new ArrayList<>(history.installed);
    points.removeIf(point -> point.offset() >= newest.offset() || !history.joinsLog(point));
    var offsets = new ArrayList<>(points.stream().map(Snapshot::offset).toList());
    if (history.joinsLog(newest)) {
      offsets.add(newest.offset());
    }
    Set<Long> needed = RestorePoints.needed(offsets, history.log().lastOffset(), reachBytes);
    points.removeIf(point -> !needed.contains(point.offset()));
    return points;
  }

  /** Drops the oldest restore point of the oldest history that has one. False if none has. */
  public synchronized boolean dropOldestRestorePoint() throws IOException {
    requireOpen();
    Optional<History> oldest =
        histories.all().stream()
            .filter(history -> history.installed.size() > 1)
            .min(Comparator.comparingLong(history -> history.entry.number()));
    if (oldest.isPresent()) {
      List<Snapshot> all = oldest.get().installed;
      keepOnly(oldest.get(), all.subList(1, all.size()));
    }
    return oldest.isPresent();
  }

  /** Frees the snapshot, the restore points and the log that only they need. */
  public synchronized void dropSnapshot(History history) throws IOException {
    keepOnly(history, List.of());
  }

  /** As {@link #dropSnapshot(History)}, but only if this is still the history's stored snapshot. */
  public synchronized boolean dropSnapshot(History history, Snapshot snapshot) throws IOException {
    requireOpen();
    boolean stored = histories.all().contains(history) && snapshot.equals(history.storedSnapshot());
    if (stored) {
      dropSnapshot(history);
    }
    return stored;
  }

  private void keepOnly(History history, List<Snapshot> kept) throws IOException {
    save(history, history.entry.withSnapshots(entriesOf(kept)));
    replaceSnapshots(history, kept);
  }

  private static List<HistoryEntry.SnapshotEntry> entriesOf(List<Snapshot> whole) {
    var entries = new ArrayList<HistoryEntry.SnapshotEntry>();
    whole.forEach(snapshot -> entries.add(snapshot.entry(Objects.requireNonNull(snapshot.info()))));
    return entries;
  }

  private void replaceSnapshots(History history, List<Snapshot> next) {
    List<Snapshot> before = history.installed;
    history.installed = List.copyOf(next);
    before.stream().filter(snapshot -> !next.contains(snapshot)).forEach(trash::add);
  }

  public synchronized void hold(History history, History.Hold hold) throws IOException {
    save(history, history.entry.withHold(hold));
  }

  /** Makes the incoming history the current one. False if it is not the incoming one any more. */
  public synchronized boolean promote(History history) throws IOException {
    Histories old = histories;
    if (!history.equals(old.incoming())) {
      return false;
    }
    save(
        new Histories(history, null, old.worthKeeping(volume.clock().millis())),
        Map.of(history, history.entry.withHold(null)),
        notes);
    return true;
  }

  public synchronized void dropIncoming() throws IOException {
    save(new Histories(histories.current(), null, histories.previous()));
  }

  public synchronized void dropPrevious() throws IOException {
    save(new Histories(histories.current(), histories.incoming(), null));
  }

  /** Deletes the oldest file saved for the operator. Null if there is none. */
  public synchronized @Nullable Path dropOldestSaved() throws IOException {
    requireOpen();
    return savedFiles.deleteOldest();
  }

  /** Deletes what is no longer needed, and records the damage that readers have found. */
  public void tidy() throws IOException {
    // Empty the trash first, because that may free the room that a new manifest needs.
    emptyTrash();
    for (History history : histories.all()) {
      if (reviewSnapshots(history)) {
        emptyTrash();
      }
      history.log().trySettleIfIdle();
    }
  }

  private void emptyTrash() throws IOException {
    Trash.Batch unnamed;
    synchronized (this) {
      // After a failed write, the manifest on disk may still name something that is in the trash.
      settleManifest();
      unnamed = trash.batch();
    }
    trash.empty(unnamed);
  }

  /** Drops needless restore points and records damage. Returns whether anything changed. */
  private synchronized boolean reviewSnapshots(History history) throws IOException {
    Snapshot snapshot = history.storedSnapshot();
    if (snapshot == null || !histories.all().contains(history)) {
      return false;
    }
    List<Snapshot> kept = restorePointsBefore(history, snapshot);
    kept.add(snapshot);
    if (entriesOf(kept).equals(history.entry.snapshots())) {
      return false;
    }
    keepOnly(history, kept);
    return true;
  }

  /**
   * Opens the history's only writer. An earlier one is ended, and its unfinished command is
   * dropped. It waits for no fsync, unless the log is being cut, its lineage is changing, or a
   * write of the manifest has failed and must be made again.
   */
  public LogWriter openWriter(History history) throws IOException {
    return openWriter(history, 0);
  }

  /**
   * As {@link #openWriter(History)}, but the writer appends to a buffer of this size, from which
   * cursors can read at once. The owner calls {@link Log#flush}. No append may be larger.
   */
  public LogWriter openWriter(History history, int bufferBytes) throws IOException {
    histories.all().stream()
        .filter(other -> !other.equals(history))
        .forEach(other -> other.log().tryReleaseBuffer());
    synchronized (writerLock) {
      requireKept(history);
      if (!manifestFile.inDoubt()) {
        return history.log().openWriter(bufferMemory, bufferBytes);
      }
    }
    synchronized (this) {
      requireKept(history);
      settleManifest();
      return history.log().openWriter(bufferMemory, bufferBytes);
    }
  }

  /** After a write that failed part-way, puts the files back in step with memory. */
  private void settleManifest() throws IOException {
    requireOpen();
    if (manifestFile.inDoubt()) {
      save(histories);
    }
  }

  private void requireOpen() throws IOException {
    if (closed) {
      throw new IOException("the store is closed");
    }
  }

  private void requireKept(History history) throws IOException {
    requireOpen();
    if (!histories.all().contains(history)) {
      throw new IOException("the history has been replaced");
    }
  }

  private void save(History history, HistoryEntry entry) throws IOException {
    requireKept(history);
    save(histories, Map.of(history, entry), notes);
  }

  private void save(Histories next) throws IOException {
    save(next, Map.of(), notes);
  }

  private void save(Histories next, Map<History, HistoryEntry> changes, Map<String, String> texts)
      throws IOException {
    requireOpen();
    var entries = new HashMap<@Nullable History, HistoryEntry>(changes);
    next.all().forEach(history -> entries.putIfAbsent(history, history.entry));
    var manifest =
        new Manifest(
            nextNumber,
            texts,
            entries.get(next.current()),
            entries.get(next.incoming()),
            entries.get(next.previous()));
    manifestFile.write(manifest);
    changes.forEach((history, entry) -> history.entry = entry);
    notes = Map.copyOf(texts);
    List<History> before = histories.all();
    histories = next;
    before.stream().filter(history -> !next.all().contains(history)).forEach(trash::add);
  }

  /** Syncs the logs and releases the folder. */
  @Override
  public synchronized void close() throws IOException {
    closed = true;
    IOException failure = null;
    try (lock) {
      for (History history : histories.all()) {
        try {
          history.log().syncAndClose();
        } catch (IOException e) {
          failure = failure != null ? failure : e;
        }
      }
    }
    if (failure != null) {
      throw failure;
    }
  }
}
