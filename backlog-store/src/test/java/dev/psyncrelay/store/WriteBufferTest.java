package dev.psyncrelay.store;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import dev.psyncrelay.store.FaultyDisk.Fault;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class WriteBufferTest {
  private static final int MB = 1024 * 1024;

  private final AtomicLong millis = new AtomicLong(5000);
  @AutoClose private final Bench bench = new Bench();
  private final History history;
  private final Log log;

  WriteBufferTest() throws IOException {
    bench.clock = () -> Instant.ofEpochMilli(millis.get());
    bench.open();
    history = bench.store.begin("a", 100);
    log = history.log();
  }

  private boolean append(LogWriter writer, int length) throws IOException {
    return Bench.append(history, writer, length, 1000);
  }

  @Test
  void appendsAndCursorsNeedNoDiskUntilTheBufferIsFull() throws IOException {
    LogWriter writer = bench.store.openWriter(history, 4000);
    bench.disk.failAfter(0, Fault.STOP);

    for (int i = 0; i < 40; i++) {
      assertThat(append(writer, 100)).isTrue();
    }

    assertThat(append(writer, 1)).isFalse();
    assertThat(log.lastOffset()).isEqualTo(4100);
    assertThat(log.writtenOffset()).isEqualTo(100);
    bench.assertSound();
    assertThat(bench.disk.struck()).isFalse();
  }

  @Test
  void theCommandsOfOneMillisecondShareACheckpoint() throws IOException {
    LogWriter writer = bench.store.openWriter(history, 4000);
    for (int i = 1; i <= 9; i++) {
      append(writer, 10);
      millis.addAndGet(i % 3 == 0 ? 1 : 0);
    }

    var checkpoints = new ArrayList<String>();
    log.forEachCheckpoint(101, (offset, arrival) -> checkpoints.add(offset + " at " + arrival));

    assertThat(checkpoints).containsExactly("130 at 5000", "160 at 5001", "190 at 5002");
    bench.assertSpaceIsCounted();
  }

  @Test
  void aFailedFlushRefusesAppendsAndLosesNothing() throws IOException {
    LogWriter writer = bench.store.openWriter(history, 4000);
    append(writer, 100);
    bench.disk.failAfter(0, Fault.FULL);

    assertThatIOException().isThrownBy(log::flush);

    assertThat(log.flushFailed()).isTrue();
    assertThatIOException().isThrownBy(() -> append(writer, 100));
    assertThatIOException().isThrownBy(() -> bench.store.openWriter(history, 4000));
    bench.disk.restart();
    log.flush();
    assertThat(log.flushFailed()).isFalse();
    assertThat(log.writtenOffset()).isEqualTo(200);
    bench.assertSound();
  }

  @Test
  void aFlushDoesNotWaitForAnFsync() throws IOException {
    LogWriter writer = bench.store.openWriter(history, 4000);
    append(writer, 100);
    bench.disk.beforeSync =
        () -> {
          bench.disk.beforeSync = () -> {};
          Callable<Long> more =
              () -> {
                append(writer, 100);
                log.flush();
                return log.writtenOffset();
              };
          assertThat(started(more)).succeedsWithin(30, SECONDS).isEqualTo(300L);
        };

    log.sync();

    assertThat(log.syncedOffset()).isEqualTo(200);
  }

  @Test
  void aCommandThatOutgrowsTheBufferIsReadWhole() throws IOException {
    LogWriter writer = bench.store.openWriter(history, 100);
    for (int i = 0; i < 5; i++) {
      log.flush();
      writer.append(ByteBuffer.wrap(Bench.bytes("a", 101 + i * 80, 80)), i == 4, 1000);
    }

    assertThat(log.writtenOffset()).isEqualTo(100);
    assertThat(Bench.readAll(log.openCursor(101))).isEqualTo(Bench.bytes("a", 101, 400));
  }

  @Test
  void aFullSegmentIsEndedAtTheCapSoThatItCanBeTrimmed() throws IOException {
    LogWriter writer = bench.store.openWriter(history, 4000);
    append(writer, 1000);
    bench.store.space().setCap(bench.store.space().usedBytes() + Space.RESERVE_BYTES);

    assertThat(append(writer, 100)).isFalse();
    log.flush();
    log.trim(0);

    assertThat(append(writer, 100)).isTrue();
    assertThat(log.firstOffset()).isEqualTo(1101);
  }

  @ParameterizedTest
  @EnumSource
  void aBulkFlushSurvivesAFaultAtEveryStep(Fault fault) throws IOException {
    boolean struck = true;
    for (int step = 0; struck; step++) {
      try (var other = new Bench()) {
        other.open();
        History large = other.store.begin("a", 100);
        LogWriter writer = other.store.openWriter(large, MB);
        Bench.append(large, writer, 77, 140_000);
        Bench.append(large, writer, 150_001, 140_000);
        Bench.append(large, writer, 140_003, 140_000);
        other.disk.failAfter(step, fault);
        try {
          large.log().flushInBulk();
        } catch (IOException e) {
          assertThat(large.log().flushFailed()).isTrue();
        }
        struck = other.disk.struck();
        if (fault != Fault.STOP) {
          other.disk.restart();
          large.log().flushInBulk();
          assertThat(large.log().writtenOffset()).isEqualTo(large.log().lastOffset());
        }
        long written = large.log().writtenOffset();
        other.kill();
        other.open();
        assertThat(other.log().lastOffset()).isGreaterThanOrEqualTo(written);
        other.assertSound();
        assertThat(other.damage).isEmpty();
      }
    }
  }

  /** On a real disk, so with direct I/O if the file system has it. */
  @Test
  void readersGetEveryByteWhileItIsAppendedAndFlushed(@TempDir Path folder) throws Exception {
    byte[] stream = Bench.bytes("a", 1, 24 * MB);
    var damage = new ArrayList<String>();
    try (Store store = Store.open(folder, damage::add)) {
      History real = store.begin("a", 0);
      Log realLog = real.log();
      LogWriter writer = store.openWriter(real, 2 * MB);
      var done = new AtomicBoolean();
      List<FutureTask<Boolean>> others =
          List.of(
              started(() -> follow(realLog, stream, 700)),
              started(() -> follow(realLog, stream, 300_000)),
              started(() -> index(realLog, stream)),
              started(
                  () -> {
                    while (!done.get()) {
                      realLog.flushInBulk();
                      letOthersRun();
                    }
                    return true;
                  }));
      var random = new Random(1);
      for (int at = 0; at < stream.length; ) {
        int length = Math.min(stream.length - at, 1 + random.nextInt(400_000));
        boolean whole = at + length == stream.length || random.nextInt(4) > 0;
        while (!writer.hasRoomInBuffer(length + MB)) {
          letOthersRun();
        }
        assertThat(writer.append(ByteBuffer.wrap(stream, at, length), whole, 5 * MB)).isTrue();
        at += length;
      }
      realLog.flush();
      done.set(true);
      others.forEach(task -> assertThat(task).succeedsWithin(60, SECONDS).isEqualTo(true));
    }
    Log reread = StoreFolder.read(folder, damage::add).current().log();
    assertThat(Arrays.equals(Bench.readAll(reread.openCursor(1)), stream)).isTrue();
    assertThat(damage).isEmpty();
  }

  private static boolean follow(Log log, byte[] stream, int stepBytes) throws IOException {
    byte[] got = new byte[stream.length];
    try (InputStream in = log.openCursor(1).asStream()) {
      for (int at = 0; at < got.length; ) {
        int read = in.read(got, at, Math.min(stepBytes, got.length - at));
        if (read < 0) {
          letOthersRun();
        }
        at += Math.max(0, read);
      }
    }
    return Arrays.equals(got, stream);
  }

  private static boolean index(Log log, byte[] stream) throws IOException {
    boolean equal = true;
    for (int at = 0; at < stream.length; letOthersRun()) {
      SegmentView segment = log.segmentAt(at + 1);
      if (segment.lastOffset() > at) {
        try (SegmentView.Stretch stretch = segment.read(at, MB)) {
          byte[] got = stretch.readAllBytes();
          equal &= Arrays.equals(got, 0, got.length, stream, at, at + got.length);
          at += got.length;
        }
      }
    }
    return equal;
  }

  private static void letOthersRun() {
    LockSupport.parkNanos(100_000);
  }

  private static <T> FutureTask<T> started(Callable<T> work) {
    var task = new FutureTask<>(work);
    var thread = new Thread(task);
    thread.setDaemon(true);
    thread.start();
    return task;
  }
}
