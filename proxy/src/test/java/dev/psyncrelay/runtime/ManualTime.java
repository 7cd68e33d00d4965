package dev.psyncrelay.runtime;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;

/** A clock and a lane that move only when the test says so. */
public final class ManualTime implements Clock, Lane {
  private static final long START_MILLIS = 1_700_000_000_000L;

  private record Task(long dueNanos, long number, Runnable work) {}

  private final List<Task> tasks = new ArrayList<>();
  private long nanos;
  private long numbers;

  /** Runs each task at its time, on the caller's thread. */
  public void pass(long millis) {
    long end = nanos + Duration.ofMillis(millis).toNanos();
    while (!tasks.isEmpty() && tasks.get(0).dueNanos <= end) {
      Task task = tasks.remove(0);
      nanos = task.dueNanos;
      task.work.run();
    }
    nanos = end;
  }

  @Override
  public long nanos() {
    return nanos;
  }

  @Override
  public long millis() {
    return START_MILLIS + Duration.ofNanos(nanos).toMillis();
  }

  @Override
  public void execute(Runnable work) {
    after(Duration.ZERO, work);
  }

  @Override
  public Timer after(Duration delay, Runnable work) {
    var task = new Task(nanos + delay.toNanos(), numbers++, work);
    tasks.add(task);
    tasks.sort(Comparator.comparingLong(Task::dueNanos));
    return () -> tasks.remove(task);
  }
}
