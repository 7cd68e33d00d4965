package dev.psyncrelay.store;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/** A place in a snapshot. */
public final class SnapshotCursor implements Cursor {
  private final Snapshot snapshot;

  private final CheckedAhead checked;
  private volatile long position;

  /** Opened by the first check. */
  private volatile @Nullable Files files;

  private boolean closed;

  private record Files(StoredFile data, StoredFile sums) {
    void close() {
      StoredFile.closeQuietly(data.channel());
      StoredFile.closeQuietly(sums.channel());
    }
  }

  SnapshotCursor(Snapshot snapshot, long position) {
    this.snapshot = snapshot;
    this.position = position;
    checked = new CheckedAhead(snapshot.recentChecks, snapshot.volume.nanoTime());
  }

  public Snapshot snapshot() {
    return snapshot;
  }

  /** How many bytes have been taken or skipped. */
  public long position() {
    return position;
  }

  /** Whether the snapshot is whole and all of it has been taken. */
  public boolean finished() {
    SnapshotInfo whole = snapshot.info();
    return whole != null && position == whole.bytes();
  }

  @Override
  public @Nullable Slice next(int maxBytes) {
    long from = position;
    Files open = files;
    int length = (int) Math.min(maxBytes, checked.end(from) - from);
    if (length == 0 || open == null) {
      return null;
    }
    position = from + length;
    return new Slice(open.data.channel(), from, length);
  }

  @Override
  public boolean needsCheck() {
    long readable = snapshot.readableBytes();
    return files == null ? readable > 0 : checked.runsLow(position, readable);
  }

  @Override
  public void check() throws IOException {
    long started = snapshot.volume.nanoTime().getAsLong();
    long from = checked.end(position);
    if (!needsCheck()) {
      return;
    }
    // A cursor may start inside a block, or in the part of an arriving file that is held back.
    long blockStart = from - from % Snapshot.BLOCK_BYTES;
    long to = Math.min(snapshot.readableBytes(), blockStart + CheckedAhead.STEP_BYTES);
    ByteBuffer blocks = ScratchBuffers.borrow();
    try {
      checkBlocks(open(), blocks, Math.min(blockStart, to), to);
    } catch (ClosedChannelException e) {
      // With another reader's check, the owner can take the rest and close the cursor meanwhile.
      if (!finished()) {
        throw e;
      }
      return;
    } catch (DamageException e) {
      synchronized (this) {
        if (closed) {
          throw new ClosedChannelException();
        }
      }
      snapshot.onDamage(e);
      throw e;
    } finally {
      ScratchBuffers.giveBack(blocks);
    }
    checked.add(from, to, started);
  }

  private static void checkBlocks(Files files, ByteBuffer blocks, long from, long to)
      throws IOException {
    int sumsLength = (int) Snapshot.sumsBytes(to - from);
    ByteBuffer expected = ByteBuffer.allocate(sumsLength);
    files.sums.read(expected, Snapshot.sumsBytes(from), sumsLength);
    var sum = new CRC32C();
    for (long start = from; start < to; ) {
      int length = (int) Math.min(blocks.capacity(), to - start);
      files.data.read(blocks.clear().limit(length), start, length);
      for (int block = 0; block < length; block += Snapshot.BLOCK_BYTES) {
        sum.reset();
        sum.update(blocks.limit(Math.min(length, block + Snapshot.BLOCK_BYTES)));
        if ((int) sum.getValue() != expected.getInt()) {
          throw new DamageException(
              files.data.path(),
              "fails its checksum in the block at byte %d, going by %s"
                  .formatted(start + block, files.sums.path().getFileName()));
        }
      }
      start += length;
    }
  }

  private Files open() throws IOException {
    Files open = files;
    if (open != null) {
      return open;
    }
    StoredFile data = StoredFile.open(snapshot.file());
    try {
      open = new Files(data, StoredFile.open(snapshot.sumsFile()));
    } catch (IOException e) {
      data.close();
      throw e;
    }
    synchronized (this) {
      if (!closed) {
        files = open;
        return open;
      }
    }
    open.close();
    throw new ClosedChannelException();
  }

  @Override
  public synchronized void close() {
    if (closed) {
      return;
    }
    closed = true;
    Files open = files;
    if (open != null) {
      open.close();
    }
    snapshot.onCursorClosed();
  }
}
