package dev.psyncrelay.simulator;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HexFormat;
import java.util.List;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.Random;
import java.util.SplittableRandom;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import java.util.regex.Pattern;

/**
 * Virtual time, the one source of chance, and the trace. Everything runs on the caller's thread.
 */
final class World {
  static final long MILLI = 1_000_000;
  static final long SECOND = 1000 * MILLI;

  static final long START_MILLIS = 1_800_000_000_000L;

  private static final int TRACE_LINES = Integer.getInteger("sim.trace", 60);

  /** Violations that match do not end the run, so that one known fault does not hide the others. */
  private static final Pattern IGNORED = Pattern.compile(System.getProperty("sim.ignore", "(?!)"));

  private record Event(long at, long order, Runnable task) implements Comparable<Event> {
    @Override
    public int compareTo(Event other) {
      return at != other.at ? Long.compare(at, other.at) : Long.compare(order, other.order);
    }
  }

  final Random random;

  /** The relay whose lane ran last. */
  String running = "";

  private final Queue<Event> events = new PriorityQueue<>();
  private final Deque<String> trace = new ArrayDeque<>();
  private Runnable afterEachStep = () -> {};
  private long now;
  private long order;
  private long fingerprint;
  private AssertionError violation;

  World(long seed) {
    // Seeds that follow each other would otherwise begin with nearly the same numbers.
    random = new Random(new SplittableRandom(seed).nextLong());
  }

  long nanos() {
    return now;
  }

  long millis() {
    return START_MILLIS + now / MILLI;
  }

  void after(long nanos, Runnable task) {
    events.add(new Event(now + Math.max(0, nanos), order++, task));
  }

  void afterEachStep(Runnable check) {
    afterEachStep = check;
  }

  /** May be called from inside an event, which is how a blocking call lets time pass. */
  void runFor(long nanos) {
    long end = now + nanos;
    while (!events.isEmpty() && events.peek().at <= end) {
      Event next = events.remove();
      now = Math.max(now, next.at);
      next.task.run();
      afterEachStep.run();
      if (violation != null) {
        throw violation;
      }
    }
    now = Math.max(now, end);
    if (violation != null) {
      throw violation;
    }
  }

  boolean runUntil(long limitNanos, BooleanSupplier condition) {
    for (long end = now + limitNanos; !condition.getAsBoolean(); runFor(50 * MILLI)) {
      if (now > end) {
        return false;
      }
    }
    return true;
  }

  /** Kept until the step ends, since a future might swallow an error that was thrown here. */
  void require(boolean holds, Supplier<String> otherwise) {
    if (!holds && violation == null) {
      String message = otherwise.get();
      violation = IGNORED.matcher(message).find() ? null : new AssertionError(message);
    }
  }

  boolean chance(double probability) {
    return random.nextDouble() < probability;
  }

  /** Small values are as likely as large ones are. */
  long between(long low, long high) {
    return (long) (low * StrictMath.pow((double) high / low, random.nextDouble()));
  }

  <T> T pick(List<T> choices) {
    return choices.get(random.nextInt(choices.size()));
  }

  String newId() {
    byte[] id = new byte[20];
    random.nextBytes(id);
    return HexFormat.of().formatHex(id);
  }

  void log(Object who, String what) {
    String line = now / MILLI + " " + who + ": " + what;
    fingerprint = fingerprint * 31 + line.hashCode();
    trace.add(line);
    if (trace.size() > TRACE_LINES) {
      trace.remove();
    }
  }

  String trace() {
    return String.join("\n", trace).replaceAll("([0-9a-f]{6})[0-9a-f]{34}", "$1");
  }

  /** Equal for two runs only if all that they logged, and when, is equal. */
  long fingerprint() {
    return fingerprint;
  }
}
