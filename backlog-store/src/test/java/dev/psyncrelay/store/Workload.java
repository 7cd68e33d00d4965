package dev.psyncrelay.store;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.Random;
import java.util.TreeSet;

/** Does to a store what a relay does, and remembers what the store has promised. */
final class Workload {
  /** Holds a few appends, so that it wraps, fills up and is outgrown by unfinished commands. */
  static final int SMALL_BUFFER_BYTES = 250;

  enum Action {
    APPEND,
    APPEND_UNFINISHED,
    FLUSH,
    SYNC,
    TRIM,
    SNAPSHOT,
    ABANDON_SNAPSHOT,
    NEW_ID,
    REWIND,
    REWIND_TO_START,
    NEW_HISTORY,
    PROMOTE,
    DROP_OLD,
    REOPEN
  }

  /** What must outlast a power loss, for one history. */
  private static final class Promise {
    final NavigableSet<Long> commandEnds = new TreeSet<>();
    long writtenOffset;
    long syncedOffset;
    long snapshotOffset = -1;
    String id = "";
  }

  private final Bench bench;
  private final Random random;
  private final int bufferBytes;
  private final Map<Long, Promise> promises = new HashMap<>();

  /** Histories that the action under way was about to drop. */
  private final List<Long> doomed = new ArrayList<>();

  private LogWriter writer;
  private int unfinishedBytes;
  private int ids;

  /** Where the rewind under way cuts: no promise holds past it. */
  private long cutOffset = Long.MAX_VALUE;

  Workload(Bench bench, Random random) {
    this(bench, random, 0);
  }

  Workload(Bench bench, Random random, int bufferBytes) {
    this.bench = bench;
    this.bufferBytes = bufferBytes;
    this.random = random;
    bench.keepRestorePoints(300);
  }

  /** Mostly appends. */
  Action randomAction() {
    Action[] all = Action.values();
    return random.nextInt(3) == 0 ? Action.APPEND : all[random.nextInt(all.length)];
  }

  void run(Action action) throws IOException {
    try {
      act(action);
    } catch (IOException e) {
      writer = null;
      throw e;
    } finally {
      noteState();
    }
    doomed.clear();
  }

  /** What a relay does once the disk works again. */
  void recover() throws IOException {
    writer = null;
    for (History history : bench.store.histories().all()) {
      bench.store.dropUnsynced(history);
      history.log().trim(Long.MAX_VALUE);
      history.log().settle();
      promise(history).commandEnds.tailSet(history.log().lastOffset(), false).clear();
    }
    bench.store.tidy();
    doomed.clear();
    cutOffset = Long.MAX_VALUE;
    noteState();
  }

  private void act(Action action) throws IOException {
    Store store = bench.store;
    History history = store.histories().followed();
    if (history == null) {
      begin();
      return;
    }
    Log log = history.log();
    switch (action) {
      case APPEND -> {
        for (int i = 0; i < 3; i++) {
          append(history, true);
        }
      }
      case APPEND_UNFINISHED -> append(history, false);
      case FLUSH -> log.flush();
      case SYNC -> log.sync();
      case TRIM -> log.trim(random.nextBoolean() ? 0 : random.nextInt(400));
      case SNAPSHOT -> bench.install(history, log.lastOffset(), 1 + random.nextInt(200));
      case ABANDON_SNAPSHOT -> bench.writeSnapshot(history, log.lastOffset(), 70).close();
      case NEW_ID -> changeId(history);
      case REWIND -> rewind(history, false);
      case REWIND_TO_START -> rewind(history, true);
      case NEW_HISTORY -> begin();
      case PROMOTE -> {
        if (history.established()) {
          doom(store.histories().previous());
          store.promote(history);
        }
      }
      case DROP_OLD -> {
        doom(store.histories().previous());
        store.dropPrevious();
        store.dropOldestSaved();
        store.dropOldestRestorePoint();
      }
      case REOPEN -> {
        writer = null;
        bench.reopen();
      }
    }
    bench.store.tidy();
  }

  private void doom(History history) {
    if (history != null) {
      doomed.add(history.entry.number());
    }
  }

  private void begin() throws IOException {
    History followed = bench.store.histories().followed();
    if (followed != null) {
      followed.log().settle();
      if (bench.store.histories().incoming() != null || !followed.established()) {
        doom(followed);
      }
    }
    writer = null;
    bench.store.begin("id" + ids++, random.nextInt(3) * 500L);
    bench.store.tidy();
  }

  /** Three commands under one checkpoint, as when they arrive in one read. */
  private void append(History history, boolean endsCommand) throws IOException {
    if (writer == null) {
      writer = bench.store.openWriter(history, bufferBytes);
      unfinishedBytes = 0;
    }
    long first = history.log().lastOffset() + 1 + unfinishedBytes;
    int length = 1 + random.nextInt(120);
    if (!writer.hasRoomInBuffer(length)) {
      history.log().flush();
    }
    NavigableSet<Long> ends = promise(history).commandEnds;
    if (endsCommand) {
      ends.addAll(List.of(first + length / 3, first + length / 2, first + length - 1));
    }
    var bytes = ByteBuffer.wrap(Bench.stream(history.lineage(), first, length));
    if (writer.append(bytes, endsCommand, Bench.SEGMENT_BYTES)) {
      unfinishedBytes = endsCommand ? 0 : unfinishedBytes + length;
      assertThat(history.log().lastOffset() + unfinishedBytes).isEqualTo(first + length - 1);
    } else {
      ends.tailSet(first, true).clear();
    }
  }

  private void changeId(History history) throws IOException {
    writer = null;
    bench.store.continueAs(history, "id" + ids++, history.log().lastOffset());
    promise(history).commandEnds.tailSet(history.log().lastOffset(), false).clear();
  }

  private void rewind(History history, boolean toStart) throws IOException {
    Promise promise = promise(history);
    long last = history.log().lastOffset();
    long before = history.log().firstOffset() - 1;
    List<Long> ends = List.copyOf(promise.commandEnds.subSet(before, true, last, true));
    long target = ends.get(toStart ? 0 : random.nextInt(ends.size()));
    writer = null;
    cutOffset = target;
    Path saved = bench.store.rewind(history, target);
    assertThat(Files.readAllBytes(saved))
        .isEqualTo(Bench.stream(history.lineage(), target + 1, (int) (last - target)));
    assertThat(history.log().lastOffset()).isEqualTo(target);
    promise.commandEnds.tailSet(target, false).clear();
    cutOffset = Long.MAX_VALUE;
    changeId(history);
  }

  private Promise promise(History history) {
    Promise promise = promises.computeIfAbsent(history.entry.number(), number -> new Promise());
    promise.commandEnds.add(history.entry.startOffset());
    return promise;
  }

  private void noteState() {
    List<History> all = bench.store.histories().all();
    promises.keySet().retainAll(all.stream().map(history -> history.entry.number()).toList());
    for (History history : all) {
      Promise promise = promise(history);
      promise.writtenOffset = history.log().writtenOffset();
      promise.syncedOffset = history.log().syncedOffset();
      promise.id = history.lineage().id();
      Snapshot snapshot = history.snapshot();
      promise.snapshotOffset = snapshot == null ? -1 : snapshot.offset();
    }
  }

  /** Checks a store that has just been opened again. */
  void assertPromisesKept(boolean lostPower) throws IOException {
    writer = null;
    assertThat(bench.damage).isEmpty();
    bench.assertSound();
    var missing = new ArrayList<>(promises.keySet());
    missing.removeAll(doomed);
    for (History history : bench.store.histories().all()) {
      missing.remove(history.entry.number());
      Promise promise = promise(history);
      long last = history.log().lastOffset();
      assertThat(promise.commandEnds).as("ends of commands").contains(last);
      long promised = lostPower ? promise.syncedOffset : promise.writtenOffset;
      boolean followed = history.equals(bench.store.histories().followed());
      assertThat(last).isGreaterThanOrEqualTo(followed ? Math.min(promised, cutOffset) : promised);
      if (promise.snapshotOffset >= 0 && !(followed && promise.snapshotOffset > cutOffset)) {
        assertThat(history.snapshot()).as("snapshot").isNotNull();
        assertThat(history.snapshot().offset()).isGreaterThanOrEqualTo(promise.snapshotOffset);
      }
      assertThat(promise.id.isEmpty() || history.lineage().knows(promise.id)).isTrue();
      // A cut that a kill interrupted may still be undone, but only while the id stays the same.
      if (lostPower) {
        promise.commandEnds.tailSet(last, false).clear();
      }
    }
    assertThat(missing).as("histories lost").isEmpty();
    doomed.clear();
    cutOffset = Long.MAX_VALUE;
    noteState();
  }
}
