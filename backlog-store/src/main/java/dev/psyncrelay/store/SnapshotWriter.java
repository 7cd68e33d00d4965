package dev.psyncrelay.store;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.util.zip.CRC32C;

/**
 * Writes an arriving snapshot. Blocks; one thread. Closing it before {@link Store#install} gives
 * the snapshot up.
 */
public final class SnapshotWriter implements AutoCloseable {
  /**
   * Kept from readers until the snapshot is checked. It covers the RDB's end marker and checksum,
   * so no replica can finish loading a bad one.
   */
  private static final int HELD_BACK_BYTES = 16;

  /** Spreads the flushing out, so that the log's fsyncs never queue behind gigabytes. */
  private static final long SYNC_EVERY_BYTES = 64 * 1024 * 1024;

  final History history;
  final long startedAtMillis;
  private final Snapshot snapshot;
  private final Runnable onAbandon;
  private final FileChannel data;
  private final FileChannel sums;
  private final CRC32C blockSum = new CRC32C();
  private final ByteBuffer sumBytes = ByteBuffer.allocate(Integer.BYTES);

  private long written;
  private long synced;
  private boolean finished;
  private boolean logSynced;

  SnapshotWriter(History history, Snapshot snapshot, Runnable onAbandon) throws IOException {
    this.history = history;
    this.snapshot = snapshot;
    this.onAbandon = onAbandon;
    startedAtMillis = snapshot.volume.clock().millis();
    data = snapshot.volume.disk().openForWriting(snapshot.file());
    try {
      sums = snapshot.volume.disk().openForWriting(snapshot.sumsFile());
    } catch (IOException e) {
      data.close();
      throw e;
    }
  }

  public Snapshot snapshot() {
    return snapshot;
  }

  /**
   * Returns false, with nothing written, if the folder is at its cap. After an exception the
   * snapshot has failed.
   */
  public boolean write(byte[] bytes, int from, int length) throws IOException {
    if (finished || snapshot.failed()) {
      throw new IOException(snapshot.file() + (finished ? " is whole" : " has been given up"));
    }
    long newSums = Snapshot.sumsBytes(written + length) - Snapshot.sumsBytes(written);
    if (!snapshot.tryTake(length + newSums)) {
      return false;
    }
    try {
      append(bytes, from, length);
      return true;
    } catch (IOException e) {
      snapshot.fail();
      throw e;
    }
  }

  private void append(byte[] bytes, int from, int length) throws IOException {
    Volume.writeFully(data, ByteBuffer.wrap(bytes, from, length), written);
    for (int end = from + length; from < end; ) {
      int part = (int) Math.min(end - from, Snapshot.BLOCK_BYTES - written % Snapshot.BLOCK_BYTES);
      blockSum.update(bytes, from, part);
      from += part;
      written += part;
      if (written % Snapshot.BLOCK_BYTES == 0) {
        endBlock();
      }
    }
    long releasable = Math.max(0, written - HELD_BACK_BYTES);
    snapshot.onProgress(written, releasable - releasable % Snapshot.BLOCK_BYTES);
    if (written - synced >= SYNC_EVERY_BYTES) {
      data.force(false);
      synced = written;
    }
  }

  private void endBlock() throws IOException {
    sumBytes.clear().putInt((int) blockSum.getValue()).flip();
    Volume.writeFully(sums, sumBytes, Snapshot.sumsBytes(written) - Integer.BYTES);
    blockSum.reset();
  }

  /**
   * Ends the snapshot, and makes it and the log durable. That is the slow part of {@link
   * Store#install}, which a caller can do beforehand on a thread of its choice.
   */
  public void sync() throws IOException {
    finish();
    history.log().sync();
    logSynced = true;
  }

  boolean isSynced() {
    return logSynced && history.log().syncedOffset() >= snapshot.offset();
  }

  /** Makes both files durable and returns the snapshot's length. */
  long finish() throws IOException {
    if (finished) {
      return written;
    }
    finished = true;
    try {
      long stated = snapshot.totalBytes();
      if (stated != Snapshot.UNKNOWN_LENGTH && stated != written) {
        throw new IOException("the snapshot has " + written + " bytes, not " + stated);
      }
      if (written % Snapshot.BLOCK_BYTES != 0) {
        endBlock();
      }
      data.force(false);
      sums.force(false);
      snapshot.volume.disk().syncDirectory(history.log().directory);
      return written;
    } catch (IOException e) {
      // Give up: Linux reports a lost page only once, so a second fsync would wrongly succeed.
      snapshot.fail();
      throw e;
    }
  }

  @Override
  public void close() {
    StoredFile.closeQuietly(data);
    StoredFile.closeQuietly(sums);
    if (snapshot.info() == null) {
      onAbandon.run();
    }
  }
}
