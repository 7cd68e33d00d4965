package dev.psyncrelay.store;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;
import org.jspecify.annotations.Nullable;

/**
 * An RDB file, whole or still arriving, and a file with the CRC-32C of each of its blocks. An RDB's
 * own checksum comes last and may be off, so it could not keep a damaged byte from a leaf. Any
 * thread.
 */
public final class Snapshot {
  static final int BLOCK_BYTES = 64 * 1024;
  static final String DATA_SUFFIX = ".rdb";
  static final String SUMS_SUFFIX = ".sums";

  /** The length of an arriving snapshot whose sender did not state one. */
  public static final long UNKNOWN_LENGTH = -1;

  final Volume volume;
  final long number;
  final RecentChecks recentChecks = new RecentChecks();
  private final Path directory;
  private final String id;
  private final long offset;
  private final long statedBytes;

  /** Keeps the log that continues from this snapshot. */
  private final LogCursor logPin;

  private volatile long receivedBytes;
  private volatile long readableBytes;
  private volatile @Nullable SnapshotInfo info;
  private volatile boolean failed;

  private long countedBytes;
  private int cursors;
  private boolean retired;

  Snapshot(Log log, long number, String id, long statedBytes, LogCursor logPin) {
    volume = log.volume;
    directory = log.directory;
    this.number = number;
    this.id = id;
    this.statedBytes = statedBytes;
    this.logPin = logPin;
    offset = logPin.position() - 1;
  }

  static Snapshot load(Log log, HistoryEntry.SnapshotEntry saved) {
    SnapshotInfo info = saved.info();
    var snapshot =
        new Snapshot(log, saved.number(), saved.id(), info.bytes(), log.pin(info.offset() + 1));
    snapshot.count(info.bytes() + sumsBytes(info.bytes()));
    snapshot.onWhole(info);
    if (saved.damaged()) {
      snapshot.fail();
    }
    return snapshot;
  }

  /** What the manifest is to say of it. */
  HistoryEntry.SnapshotEntry entry(SnapshotInfo whole) {
    return new HistoryEntry.SnapshotEntry(number, id, failed, whole);
  }

  /** The replication id that it was made under. */
  public String id() {
    return id;
  }

  /** The last stream byte that it includes. */
  public long offset() {
    return offset;
  }

  /** Null until it is whole, checked and joined to the log. */
  public @Nullable SnapshotInfo info() {
    return info;
  }

  /** Its length, or {@link #UNKNOWN_LENGTH}. */
  public long totalBytes() {
    SnapshotInfo whole = info;
    return whole != null ? whole.bytes() : statedBytes;
  }

  public long receivedBytes() {
    return receivedBytes;
  }

  /** Whether it is damaged, or was given up before it was whole. */
  public boolean failed() {
    return failed;
  }

  /** Null if it can no longer be served. */
  public @Nullable SnapshotCursor openCursor() {
    return openCursor(0);
  }

  /** Null if it can no longer be served, or has fewer bytes than are to be skipped. */
  public synchronized @Nullable SnapshotCursor openCursor(long skippedBytes) {
    if (retired || failed || skippedBytes < 0 || skippedBytes > receivedBytes) {
      return null;
    }
    cursors++;
    return new SnapshotCursor(this, skippedBytes);
  }

  /**
   * Tells whether two files start with the same bytes, without reading them all: the SHA-256, in
   * hex, of the checksums of the whole blocks and then of the bytes that are left over. Blocks.
   */
  public String fingerprint(long bytes) throws IOException {
    if (bytes < 0 || bytes > receivedBytes) {
      throw new IOException(file() + " has " + receivedBytes + " bytes, not " + bytes);
    }
    try {
      MessageDigest digest = MessageDigest.getInstance("SHA-256");
      long inWholeBlocks = bytes - bytes % BLOCK_BYTES;
      addTo(digest, sumsFile(), 0, sumsBytes(inWholeBlocks));
      addTo(digest, file(), inWholeBlocks, bytes);
      return HexFormat.of().formatHex(digest.digest());
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException("every JDK has SHA-256", e);
    }
  }

  private static void addTo(MessageDigest digest, Path path, long from, long end)
      throws IOException {
    ByteBuffer part = ByteBuffer.allocate(BLOCK_BYTES);
    try (StoredFile file = StoredFile.open(path)) {
      for (long at = from; at < end; at += BLOCK_BYTES) {
        int length = (int) Math.min(BLOCK_BYTES, end - at);
        file.read(part.clear().limit(length), at, length);
        digest.update(part);
      }
    }
  }

  synchronized void onCursorClosed() {
    cursors--;
  }

  long readableBytes() {
    return readableBytes;
  }

  void onProgress(long received, long readable) {
    receivedBytes = received;
    readableBytes = readable;
  }

  void onWhole(SnapshotInfo whole) {
    info = whole;
    onProgress(whole.bytes(), whole.bytes());
  }

  void fail() {
    failed = true;
  }

  void onDamage(DamageException damage) {
    synchronized (this) {
      if (failed) {
        return;
      }
      failed = true;
    }
    volume.damageReports().accept(damage.as(Damage.Kind.SNAPSHOT));
  }

  /** Takes no more readers. Those under way hold the log with cursors of their own. */
  synchronized void retire() {
    retired = true;
    logPin.close();
  }

  /** Whether it is retired and still being read, and so takes space only for its readers. */
  public synchronized boolean keptOnlyForReaders() {
    return retired && cursors > 0;
  }

  synchronized boolean tryTake(long bytes) {
    boolean taken = volume.space().tryTake(bytes);
    countedBytes += taken ? bytes : 0;
    return taken;
  }

  synchronized void count(long bytes) {
    countedBytes += bytes;
    volume.space().add(bytes);
  }

  synchronized long diskBytes() {
    return countedBytes;
  }

  static long sumsBytes(long dataBytes) {
    return (dataBytes + BLOCK_BYTES - 1) / BLOCK_BYTES * Integer.BYTES;
  }

  /** The RDB that leaves get. The relay blanks any record of a slot import before it stores it. */
  public Path file() {
    return directory.resolve(Segment.padded(offset) + "-" + number + DATA_SUFFIX);
  }

  Path sumsFile() {
    return directory.resolve(Segment.padded(offset) + "-" + number + SUMS_SUFFIX);
  }
}
