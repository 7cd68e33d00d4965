package dev.psyncrelay.simulator;

import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.Lane;
import dev.psyncrelay.store.SimulatedVolume;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * One life of a relay: its clock and its threads, which all stop when it dies.
 *
 * <p>A call that blocks runs the world from inside itself, on the one real thread, where the
 * store's locks keep nobody out. So while a call waits for the disk, no lane that uses the disk
 * starts a task.
 */
final class SimulatedProcess implements Clock, SimulatedVolume.Delay {
  /** The lanes that never block. The leaves' event loop is made under this name too. */
  private static final Set<String> QUICK_LANES = Set.of("coordinator");

  /** Read errors strike all lanes but these and the quick ones. */
  private static final Set<String> WRITING_LANES = Set.of("store", "writer", "snapshot", "fsync");

  private static final Duration STALL_STEP = Duration.ofMillis(250);

  /** Unwinds a task that was blocked when the process died. */
  private static final class Killed extends Error {
    private static final long serialVersionUID = 1;
  }

  private final World world;
  private final String name;
  private final boolean hiccups;
  private final SimulatedVolume volume;
  private final List<SimulatedLane> lanes = new ArrayList<>();
  private final Queue<SimulatedLane> heldLanes = new ArrayDeque<>();
  private final Queue<Runnable> streamTasks = new ArrayDeque<>();
  private boolean alive = true;
  private boolean streamIsBusy;
  private long stalledUntil;
  private boolean onlyFsyncStalls;
  private int blockedCalls;
  private long unblockedAt;
  private long readsFailUntil;

  /** With {@code hiccups}, a lane is now and then held up for as long as a slow disk would. */
  SimulatedProcess(World world, String name, boolean hiccups, SimulatedVolume volume) {
    this.name = name;
    this.world = world;
    this.hiccups = hiccups;
    this.volume = volume;
  }

  boolean isAlive() {
    return alive;
  }

  void kill() {
    alive = false;
  }

  @Override
  public long nanos() {
    return world.nanos();
  }

  @Override
  public long millis() {
    return world.millis();
  }

  @Override
  public void sleep(Duration time) {
    volume.allowReads();
    world.runFor(time.toNanos());
    world.running = name;
    if (!alive) {
      throw new Killed();
    }
  }

  /** Every change to the files, or only every fsync, blocks until the time is over. */
  void stallDisk(long nanos, boolean onlyFsync) {
    stalledUntil = world.nanos() + nanos;
    onlyFsyncStalls = onlyFsync;
  }

  boolean hasStalledDisk() {
    return alive && (blockedCalls > 0 || world.nanos() < stalledUntil);
  }

  boolean waitsForDisk() {
    return blockedCalls > 0;
  }

  /**
   * Whether a call cannot return from its stall, because a later call of another relay still waits.
   */
  boolean isPinned() {
    return alive && blockedCalls > 0 && world.nanos() > stalledUntil + 60 * World.SECOND;
  }

  /** When a call last waited for the disk. */
  long lastBlockedAt() {
    return blockedCalls > 0 ? world.nanos() : unblockedAt;
  }

  boolean cannotWrite() {
    return blockedCalls > 0 && !onlyFsyncStalls;
  }

  /** Whether no thread has anything to do but wait for a timer. */
  boolean isIdle() {
    return !streamIsBusy && lanes.stream().noneMatch(lane -> lane.busy);
  }

  @Override
  public void beforeCall(boolean isFsync) {
    if (!alive || world.nanos() >= stalledUntil || (onlyFsyncStalls && !isFsync)) {
      return;
    }
    world.log(name, "waits for its disk");
    blockedCalls++;
    while (world.nanos() < stalledUntil) {
      sleep(STALL_STEP);
    }
    blockedCalls--;
    unblockedAt = world.nanos();
    world.log(name, "has its disk's answer");
    while (!heldLanes.isEmpty()) {
      heldLanes.remove().scheduleNext();
    }
  }

  void failReadsFor(long nanos) {
    readsFailUntil = world.nanos() + nanos;
  }

  /** Runs a task that reads stored files, and that may find that it cannot open them. */
  void read(Runnable task) {
    if (world.nanos() >= readsFailUntil || world.chance(0.5)) {
      task.run();
      return;
    }
    volume.failReads();
    try {
      task.run();
    } finally {
      volume.allowReads();
    }
  }

  /** Runs the task at once, unless the thread that takes the stream is blocked. */
  void onStreamThread(Runnable task) {
    streamTasks.add(task);
    if (!streamIsBusy) {
      streamIsBusy = true;
      while (alive && !streamTasks.isEmpty()) {
        run(streamTasks.remove());
      }
      streamIsBusy = false;
    }
  }

  boolean isStreamThreadBlocked() {
    return streamIsBusy && blockedCalls > 0;
  }

  private void run(Runnable task) {
    try {
      world.running = name;
      task.run();
    } catch (Killed | RuntimeException e) {
      if (alive) {
        throw e;
      }
    }
  }

  Lane lane(String job) {
    var lane = new SimulatedLane(job);
    lanes.add(lane);
    return lane;
  }

  private final class SimulatedLane implements Lane {
    private final Queue<Runnable> tasks = new ArrayDeque<>();
    private final boolean usesDisk;
    private final boolean onlyReads;
    private boolean busy;

    SimulatedLane(String job) {
      usesDisk = !QUICK_LANES.contains(job);
      onlyReads = usesDisk && !WRITING_LANES.contains(job);
    }

    @Override
    public void execute(Runnable task) {
      tasks.add(task);
      if (!busy) {
        scheduleNext();
      }
    }

    private void scheduleNext() {
      busy = true;
      world.after(
          hiccups && world.chance(0.01)
              ? world.between(World.MILLI, usesDisk ? World.SECOND : 20 * World.MILLI)
              : world.random.nextInt(200_000),
          this::runNext);
    }

    private void runNext() {
      if (!alive) {
        return;
      }
      if (usesDisk && blockedCalls > 0) {
        heldLanes.add(this);
        return;
      }
      Runnable task = tasks.remove();
      run(onlyReads ? () -> read(task) : task);
      busy = false;
      if (!tasks.isEmpty()) {
        scheduleNext();
      }
    }

    @Override
    public Timer after(Duration delay, Runnable task) {
      var cancelled = new AtomicBoolean();
      world.after(
          delay.toNanos(),
          () -> {
            if (alive && !cancelled.get()) {
              execute(task);
            }
          });
      return () -> cancelled.set(true);
    }
  }
}
