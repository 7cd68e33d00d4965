package dev.psyncrelay.replication.index;

import static dev.psyncrelay.protocol.StoredHistory.flipBit;
import static dev.psyncrelay.protocol.StoredHistory.resp;
import static dev.psyncrelay.replication.index.Mark.Kind.SLOT_DROP;
import static dev.psyncrelay.replication.index.Mark.Kind.UNKNOWN;
import static dev.psyncrelay.replication.index.Mark.Kind.UNREADABLE;
import static dev.psyncrelay.replication.index.Mark.Kind.UNTIDY;
import static dev.psyncrelay.replication.index.Mark.Kind.WRITE;
import static dev.psyncrelay.replication.index.Mark.Kind.WRONG;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Lane;
import dev.psyncrelay.store.ClockedStore;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.Log;
import dev.psyncrelay.store.LogWriter;
import dev.psyncrelay.store.Store;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Random;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class LogIndexTest {
  private static final long START = 1000;
  private static final String WRONG_COMMAND = "HPERSIST h FIELDS 1 f";
  private static final List<Map.Entry<String, Set<Mark.Kind>>> COMMANDS =
      List.of(
          Map.entry("PING", Set.of()),
          Map.entry("SELECT 1", Set.of()),
          Map.entry("set k v", Set.of(WRITE)),
          Map.entry("SET k " + "v".repeat(200), Set.of(WRITE)),
          Map.entry(WRONG_COMMAND, Set.of(WRONG, WRITE)),
          Map.entry("PUBLISH news hello", Set.of(UNTIDY)),
          Map.entry("TRIMSLOTS RANGES 1 0 5", Set.of(SLOT_DROP, WRITE)),
          Map.entry("ODD.ADD k 1", Set.of(UNKNOWN, WRITE)));

  /** A command or a transaction, in the model. */
  private record Unit(long offsetBefore, long lastOffset, List<Mark.Kind> kinds) {}

  private final Queue<Runnable> tasks = new ArrayDeque<>();
  private final List<Runnable> timers = new ArrayList<>();
  private final List<Duration> delays = new ArrayList<>();
  private final Lane lane =
      new Lane() {
        @Override
        public void execute(Runnable task) {
          tasks.add(task);
        }

        @Override
        public Timer after(Duration delay, Runnable task) {
          delays.add(delay);
          timers.add(task);
          return () -> timers.remove(task);
        }
      };

  @TempDir Path dir;
  private Events events;
  private Store store;
  private History history;
  private Log log;
  private LogWriter writer;
  private LogIndex index;
  private Runnable onProgress = () -> {};
  private long segmentBytes = 1;
  private long millis = 1;

  @BeforeEach
  void start() throws IOException {
    open();
  }

  @AfterEach
  void close() throws IOException {
    store.close();
  }

  @ParameterizedTest
  @ValueSource(longs = {1, 2, 3, 4, 5, 6})
  void agreesWithANaiveModel(long seed) throws IOException {
    var random = new Random(seed);
    var model = new ArrayList<Unit>();
    segmentBytes = 600;
    for (int step = 0; step < 250; step++) {
      model.removeIf(unit -> unit.offsetBefore < log.firstOffset() - 1);
      long boundary =
          model.isEmpty() ? log.lastOffset() : model.get(random.nextInt(model.size())).offsetBefore;
      switch (random.nextInt(20)) {
        case 0 -> restart();
        case 1 -> {
          // An older release rewinds without deleting the marks.
          Map<Path, byte[]> leftOver = random.nextBoolean() ? readMarksFiles() : Map.of();
          rewind(boundary);
          model.removeIf(unit -> unit.lastOffset > boundary);
          assertThat(index.marks(history).indexedThrough(boundary)).isEqualTo(boundary);
          appendAtRandom(random, model);
          if (!leftOver.isEmpty()) {
            store.close();
            writeFiles(leftOver);
            open();
          }
        }
        case 2 -> log.trim(random.nextInt(6000));
        case 3 -> {
          for (Path file : files(".marks")) {
            if (random.nextBoolean()) {
              flipBit(file, random.nextInt((int) Files.size(file)));
            }
          }
        }
        case 4, 5, 6 -> index.review(store.histories());
        case 7, 8, 9 -> runOneTask();
        case 10, 11 -> index.want(history, boundary);
        case 12, 13 -> assertThat(indexAfter(boundary).indexedThrough(boundary)).isEqualTo(end());
        default -> appendAtRandom(random, model);
      }
      model.removeIf(unit -> unit.offsetBefore < log.firstOffset() - 1);
      assertAgrees(index.marks(history), model);
      assertThat(store.space().usedBytes()).isEqualTo(bytesInFolder());
    }
  }

  private void appendAtRandom(Random random, List<Unit> model) throws IOException {
    var batch = new StringBuilder();
    for (int units = 1 + random.nextInt(4); units > 0; units--) {
      batch.append(random.nextInt(10) == 0 ? "\n" : "");
      long before = end() + batch.length();
      boolean multi = random.nextInt(4) == 0;
      var kinds = new ArrayList<Mark.Kind>();
      batch.append(multi ? resp("MULTI") : "");
      for (int left = multi ? random.nextInt(4) : 1; left > 0; left--) {
        var command = COMMANDS.get(random.nextInt(COMMANDS.size()));
        batch.append(resp(command.getKey()));
        kinds.addAll(command.getValue());
      }
      batch.append(multi ? resp("EXEC") : "");
      model.add(new Unit(before, end() + batch.length(), kinds));
    }
    append(batch.toString());
  }

  /** The log is too short for runs to be joined across other commands, so marks are exact. */
  private void assertAgrees(Marks marks, List<Unit> model) {
    assertThat(marks.indexedThrough(end())).isEqualTo(end());
    assertThat(marks.first(UNREADABLE, log.firstOffset() - 1)).isNull();
    long lastWrite = 0;
    for (Unit unit : model) {
      long through = marks.indexedThrough(unit.offsetBefore);
      if (through == unit.offsetBefore) {
        continue;
      }
      assertThat(through).isBetween(unit.lastOffset, end());
      lastWrite = unit.kinds.contains(WRITE) ? unit.lastOffset : lastWrite;
      for (Mark.Kind kind : List.of(WRONG, SLOT_DROP, UNTIDY, UNKNOWN)) {
        Mark mark = marks.first(kind, unit.offsetBefore);
        boolean marked = mark != null && mark.offsetBefore() < unit.lastOffset;
        boolean whole =
            marked
                && mark.offsetBefore() <= unit.offsetBefore
                && mark.lastOffset() >= unit.lastOffset;
        if (marked != unit.kinds.contains(kind) || marked != whole) {
          throw new AssertionError(kind + " of " + unit + " in " + marks);
        }
      }
    }
    if (lastWrite > 0) {
      assertThat(marks.last(WRITE).lastOffset()).isEqualTo(lastWrite);
    }
  }

  @Test
  void readsNoSegmentAgainAfterARestart() throws IOException {
    long wrongEnd = append(resp(WRONG_COMMAND));
    append(resp("SET k " + "v".repeat(2 << 20)));
    append(resp("PING"));
    reviewAndRun();
    // Reading this byte would be noticed.
    flipBit(files(".log").get(0), 0);

    restart();

    assertThat(indexAfter(START).last(WRONG))
        .isEqualTo(new Mark(WRONG, "HPERSIST", START, wrongEnd));
    assertThat(index.marks(history).last(UNREADABLE)).isNull();
  }

  @Test
  void distrustsMarksOfOtherBytesThatEndInTheSameCommand() throws IOException {
    segmentBytes = resp("FLUSHDB", "PING").length();
    append(resp("ODD.ADD"));
    append(resp("PING"));
    append(resp("PING"));
    reviewAndRun();
    Map<Path, byte[]> old = readMarksFiles();
    assertThat(old).hasSize(1);
    rewind(START);
    assertThat(files(".marks")).isEmpty();
    append(resp("FLUSHDB"));
    append(resp("PING"));
    store.close();
    writeFiles(old);

    open();

    assertThat(indexAfter(START).last(UNKNOWN)).isNull();
    assertThat(index.marks(history).last(UNTIDY).command()).isEqualTo("FLUSHDB");
  }

  @Test
  void logsAnUnknownCommandOnceAndIndexesAgainWhenItIsDeclared() throws IOException {
    append(resp("odd.add k 1", "ODD.ADD k 2"));
    append(resp("ODD.ADD k 3"));
    append(resp("PING"));
    reviewAndRun();
    assertThat(events.recent())
        .singleElement()
        .extracting(Events.Event::message)
        .asString()
        .contains("ODD.ADD", "replay-command");

    restart("--replay-command", "odd.add", "wrong");

    assertThat(indexAfter(START).last(UNKNOWN)).isNull();
    assertThat(index.marks(history).last(WRONG).command()).isEqualTo("ODD.ADD");
  }

  @Test
  void joinsTheNearestOfTooManyRunsAndLosesNone() throws IOException {
    String pair = resp(WRONG_COMMAND, "PING");
    long denseEnd = append(pair.repeat(5000));
    long quietEnd = append(resp("PING").repeat(100));
    append(resp(WRONG_COMMAND));

    Marks marks = indexAfter(START);

    assertThat(marks.all()).hasSizeLessThan(100);
    for (long before = START; before < denseEnd; before += pair.length()) {
      assertThat(marks.first(WRONG, before).offsetBefore()).isLessThanOrEqualTo(before);
    }
    assertThat(marks.first(WRONG, denseEnd))
        .isEqualTo(new Mark(WRONG, "HPERSIST", quietEnd, end()));
  }

  @Test
  void answersTheWantNearestTheEndFirst() throws IOException {
    for (int i = 0; i < 5; i++) {
      append(resp("SET k v"));
    }
    long near = end();
    append(resp("PING"));
    var seen = new ArrayList<Marks>();
    onProgress = () -> seen.add(index.marks(history));

    index.review(store.histories());
    index.want(history, START);
    index.want(history, near);
    runAllTasks();

    assertThat(seen.get(0).indexedThrough(near)).isEqualTo(end());
    assertThat(seen.get(0).indexedThrough(START)).isEqualTo(START);
    assertThat(seen.get(seen.size() - 1).indexedThrough(START)).isEqualTo(end());
    index.review(store.histories());
    index.want(history, START);
    assertThat(tasks).isEmpty();
  }

  @Test
  void progressIsAnnouncedOnlyOnceSomebodyWantsIt() throws IOException {
    append(resp("SET k " + "v".repeat(3 << 20)));
    var reached = new ArrayList<Long>();
    onProgress = () -> reached.add(index.marks(history).indexedThrough(START));

    reviewAndRun();
    assertThat(reached).isEmpty();

    index.want(history, START);
    index.want(history, START);
    assertThat(reached).containsExactly(end());
  }

  @Test
  void indexesALongTailInSlicesAndStoresIt() throws IOException {
    segmentBytes = Long.MAX_VALUE;
    for (int i = 0; i < 18; i++) {
      append(resp("SET k " + "v".repeat(1 << 20)));
    }
    var reached = new ArrayList<Long>();
    onProgress = () -> reached.add(index.marks(history).indexedThrough(START));

    index.want(history, START);
    reviewAndRun();

    assertThat(reached).hasSize(5).isSorted().doesNotHaveDuplicates();
    assertThat(files(".marks")).hasSize(1);
    flipBit(files(".log").get(0), 0);
    restart();
    assertThat(indexAfter(START).indexedThrough(START)).isEqualTo(end());
    assertThat(index.marks(history).last(UNREADABLE)).isNull();
  }

  @ParameterizedTest
  @ValueSource(strings = {"PING\r\n", "*1\r\n$5\r\nMULTI\r\n"})
  void marksWhatIsNotWholeCommandsAsUnreadable(String rest) throws IOException {
    long badEnd = append(resp("PING") + rest);
    append(resp("PING"));

    Marks marks = indexAfter(START);

    assertThat(marks.indexedThrough(START)).isEqualTo(end());
    assertThat(marks.all()).containsExactly(Mark.unreadable(START + resp("PING").length(), badEnd));
  }

  @Test
  void marksDamageAsUnreadableAndTellsTheStore() throws IOException {
    long damagedEnd = append(resp("SET k value"));
    append(resp("PING"));
    flipBit(files(".log").get(0), (int) (damagedEnd - START - 4));

    Marks marks = indexAfter(START);

    assertThat(log.firstOffset()).isEqualTo(damagedEnd + 1);
    assertThat(marks.indexedThrough(START)).isEqualTo(end());
    assertThat(marks.all()).containsExactly(Mark.unreadable(START, damagedEnd));
  }

  @Test
  void triesAFileThatDoesNotOpenAgainLaterAndLater() throws IOException {
    long firstEnd = append(resp(WRONG_COMMAND));
    append(resp("PING"));
    Path file = files(".log").get(0);
    Path aside = Files.move(file, dir.resolve("aside"));
    Files.createSymbolicLink(file, file);

    assertThat(indexAfter(START).all()).containsExactly(Mark.unreadable(START, firstEnd));
    assertThat(files(".marks")).isEmpty();
    timers.remove(0).run();
    runAllTasks();
    assertThat(delays).containsSubsequence(Duration.ofSeconds(1), Duration.ofSeconds(2));

    Files.delete(file);
    Files.move(aside, file);
    timers.remove(timers.size() - 1).run();
    runAllTasks();
    assertThat(index.marks(history).last(UNREADABLE)).isNull();
    assertThat(index.marks(history).last(WRONG).lastOffset()).isEqualTo(firstEnd);
  }

  @Test
  void indexesAtTheCapWithoutStoring() throws IOException {
    append(resp(WRONG_COMMAND));
    append(resp("PING"));
    store.space().setCap(store.space().usedBytes());

    assertThat(indexAfter(START).last(WRONG)).isNotNull();
    assertThat(files(".marks")).isEmpty();
  }

  private void open(String... flags) throws IOException {
    tasks.clear();
    store = ClockedStore.open(dir, () -> Instant.ofEpochMilli(millis++));
    history = store.histories().current();
    history = history != null ? history : store.begin("a".repeat(40), START);
    log = history.log();
    writer = store.openWriter(history);
    events = new Events(Clock.SYSTEM);
    var args = Stream.concat(Stream.of("--replicaof", "127.0.0.1", "1"), Stream.of(flags)).toList();
    index = new LogIndex(lane, LiveSettings.load(args), events, () -> onProgress.run());
  }

  private void restart(String... flags) throws IOException {
    store.close();
    open(flags);
  }

  private void rewind(long lastOffset) throws IOException {
    store.rewind(history, lastOffset);
    writer = store.openWriter(history);
  }

  private long append(String batch) throws IOException {
    ByteBuffer bytes = ByteBuffer.wrap(batch.getBytes(ISO_8859_1));
    assertThat(writer.append(bytes, true, segmentBytes)).isTrue();
    return end();
  }

  private long end() {
    return log.lastOffset();
  }

  private Marks indexAfter(long offset) {
    index.want(history, offset);
    runAllTasks();
    return index.marks(history);
  }

  private void reviewAndRun() {
    index.review(store.histories());
    runAllTasks();
  }

  private void runOneTask() {
    if (!tasks.isEmpty()) {
      tasks.remove().run();
    }
  }

  private void runAllTasks() {
    for (int ran = 0; !tasks.isEmpty(); ran++) {
      assertThat(ran).as("tasks in a row").isLessThan(1000);
      runOneTask();
    }
  }

  private List<Path> files(String suffix) throws IOException {
    try (Stream<Path> all = Files.walk(dir)) {
      return all.filter(file -> Files.isRegularFile(file) && file.toString().endsWith(suffix))
          .sorted()
          .toList();
    }
  }

  private long bytesInFolder() throws IOException {
    return files("").stream().mapToLong(file -> file.toFile().length()).sum();
  }

  private Map<Path, byte[]> readMarksFiles() throws IOException {
    var contents = new HashMap<Path, byte[]>();
    for (Path file : files(".marks")) {
      contents.put(file, Files.readAllBytes(file));
    }
    return contents;
  }

  private static void writeFiles(Map<Path, byte[]> contents) throws IOException {
    for (var file : contents.entrySet()) {
      Files.write(file.getKey(), file.getValue());
    }
  }
}
