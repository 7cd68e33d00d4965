package dev.psyncrelay.replication.fetch;

import dev.psyncrelay.rdb.RdbReader;
import dev.psyncrelay.rdb.RdbSummary;
import dev.psyncrelay.rdb.SlotImports;
import dev.psyncrelay.replication.history.DiskState;
import dev.psyncrelay.replication.peers.Payload;
import dev.psyncrelay.replication.serve.Fanout;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.SnapshotWriter;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.Arrays;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Writes an RDB to the store as it arrives, and checks it on the way. Blocks; one thread. */
final class IncomingRdb extends InputStream {
  private static final int CHUNK_BYTES = 256 * 1024;
  private static final int HEADER_BYTES = 9;
  private static final Pattern HEADER = Pattern.compile("(?:REDIS|VALKEY)([0-9]+)");
  private static final Duration RETRY = Duration.ofMillis(10);
  private static final Duration MAX_WAIT_FOR_ROOM = Duration.ofSeconds(10);

  private final History history;
  private final Payload payload;
  private final DiskState disk;
  private final Clock clock;
  private final Epoch epoch;
  private final Fanout fanout;
  private final byte[] buffer = new byte[CHUNK_BYTES];

  private @Nullable SnapshotWriter writer;
  private byte[] chunk = {};
  private int chunkAt;
  private int chunkEnd;

  IncomingRdb(
      History history, Payload payload, DiskState disk, Clock clock, Epoch epoch, Fanout fanout) {
    this.history = history;
    this.payload = payload;
    this.disk = disk;
    this.clock = clock;
    this.epoch = epoch;
    this.fanout = fanout;
  }

  /**
   * Call it first. It reads the start of the file, where it also blanks the records that would
   * crash a leaf. Returns 0 for a file with no RDB header, which the check then refuses.
   */
  int peekVersion() throws IOException {
    byte[] start = SlotImports.blank(this).bytes();
    int unread = chunkEnd - chunkAt;
    byte[] all = Arrays.copyOf(start, start.length + unread);
    System.arraycopy(chunk, chunkAt, all, start.length, unread);
    chunk = all;
    chunkAt = 0;
    chunkEnd = all.length;
    Matcher header =
        HEADER.matcher(
            new String(chunk, 0, Math.min(chunkEnd, HEADER_BYTES), StandardCharsets.ISO_8859_1));
    return header.matches() ? Integer.parseInt(header.group(1)) : 0;
  }

  RdbSummary copyTo(SnapshotWriter target) throws IOException {
    writer = target;
    storeChunk();
    RdbSummary summary = RdbReader.check(this, payload.statedBytes());
    if (summary.outcome() == RdbSummary.Outcome.MALFORMED) {
      // A replica would drop its data and then fail to load this.
      throw new IOException(summary.warning());
    }
    if (summary.aux().containsKey(SlotImports.FIELD)) {
      throw new IOException("it was taken during a slot import, and would crash a leaf");
    }
    return summary;
  }

  @Override
  public int read() throws IOException {
    return chunkAt < chunkEnd || fill() ? chunk[chunkAt++] & 0xff : -1;
  }

  @Override
  public int read(byte[] into, int from, int maxBytes) throws IOException {
    if (chunkAt == chunkEnd && !fill()) {
      return -1;
    }
    int length = Math.min(maxBytes, chunkEnd - chunkAt);
    System.arraycopy(chunk, chunkAt, into, from, length);
    chunkAt += length;
    return length;
  }

  private boolean fill() throws IOException {
    int length = payload.read(buffer);
    if (length < 0) {
      return false;
    }
    chunk = buffer;
    chunkAt = 0;
    chunkEnd = length;
    if (writer != null) {
      storeChunk();
    }
    return true;
  }

  private void storeChunk() throws IOException {
    SnapshotWriter target = Objects.requireNonNull(writer);
    requireJoinable(history, target);
    long deadline = clock.nanos() + MAX_WAIT_FOR_ROOM.toNanos();
    while (!write(target)) {
      if (clock.nanos() - deadline > 0) {
        throw new IOException("it does not fit in max-disk; raise that");
      }
      disk.onNoRoom(chunkEnd);
      clock.sleep(RETRY);
    }
    disk.onWritten(chunkEnd);
    fanout.onSnapshotProgress();
  }

  private boolean write(SnapshotWriter target) throws IOException {
    epoch.requireLive();
    try {
      return target.write(chunk, 0, chunkEnd);
    } catch (IOException e) {
      disk.onError();
      throw e;
    }
  }

  static void requireJoinable(History history, SnapshotWriter writer) throws IOException {
    if (!writer.snapshot().equals(history.arrivingSnapshot())) {
      throw new IOException("our history changed, and the snapshot does not join it now");
    }
  }
}
