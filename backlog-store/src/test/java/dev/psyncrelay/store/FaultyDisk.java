package dev.psyncrelay.store;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Consumer;

/**
 * Works on real files, which stand for the page cache, and keeps a model of what has reached the
 * disk. Every call that changes something is a step, and a fault can start at any of them.
 */
final class FaultyDisk implements Disk {
  enum Fault {
    /** The process is dead: nothing more happens. */
    STOP,
    /** No file can be created or grow, until {@link #restart}. */
    FULL,
    /** This one call fails. If it is an fsync, its pages are dropped and the next one succeeds. */
    ERROR
  }

  /** Names lead to a {@link ModelFile} or another directory. */
  private static final class Directory {
    final Map<String, Object> cached = new TreeMap<>();
    final Map<String, Object> durable = new TreeMap<>();
    final List<Consumer<Map<String, Object>>> unsynced = new ArrayList<>();

    void change(Consumer<Map<String, Object>> change) {
      change.accept(cached);
      unsynced.add(change);
    }
  }

  private final RealDisk real = new RealDisk();
  private final Path top;
  private final Set<FileChannel> open = new HashSet<>();
  private Directory tree = new Directory();

  /** Runs at the start of each fsync, with none of this disk's locks held. */
  volatile Runnable beforeSync = () -> {};

  private long steps;
  private long faultStep = Long.MAX_VALUE;
  private Fault fault = Fault.STOP;
  private boolean struck;
  private boolean droppedPages;

  FaultyDisk(Path top) {
    this.top = top;
  }

  /** The fault starts after this many more steps. */
  synchronized void failAfter(long moreSteps, Fault next) {
    faultStep = steps + moreSteps;
    fault = next;
    struck = false;
  }

  void stop() {
    failAfter(0, Fault.STOP);
  }

  synchronized void restart() {
    faultStep = Long.MAX_VALUE;
  }

  synchronized long steps() {
    return steps;
  }

  /** Whether the last fault has made a call fail. */
  synchronized boolean struck() {
    return struck;
  }

  /** Whether a failed fsync has ever dropped pages. */
  synchronized boolean droppedPages() {
    return droppedPages;
  }

  synchronized int openFiles() {
    return open.size();
  }

  private boolean fails(boolean needsRoom) {
    long step = steps++;
    boolean fails =
        switch (fault) {
          case STOP -> step >= faultStep;
          case FULL -> step >= faultStep && needsRoom;
          case ERROR -> step == faultStep;
        };
    struck |= fails;
    return fails;
  }

  private void step(Path path, boolean needsRoom) throws IOException {
    if (fails(needsRoom)) {
      throw new FileSystemException(path.toString(), null, fault.name());
    }
  }

  private Directory directory(Path path) {
    return path.equals(top) ? tree : (Directory) entry(path);
  }

  private Object entry(Path path) {
    Directory parent = directory(path.getParent());
    return parent == null ? null : parent.cached.get(name(path));
  }

  private static String name(Path path) {
    return path.getFileName().toString();
  }

  @Override
  public synchronized FileChannel openForWriting(Path file) throws IOException {
    boolean creates = !Files.exists(file);
    if (creates || fault == Fault.ERROR || steps >= faultStep) {
      step(file, creates);
    }
    FileChannel channel = real.openForWriting(file);
    if (creates) {
      var created = new ModelFile();
      directory(file.getParent()).change(names -> names.put(name(file), created));
    }
    open.add(channel);
    return new Channel(channel, (ModelFile) entry(file));
  }

  @Override
  public synchronized void createDirectory(Path directory) throws IOException {
    if (!Files.isDirectory(directory)) {
      step(directory, true);
      real.createDirectory(directory);
      var created = new Directory();
      directory(directory.getParent()).change(names -> names.put(name(directory), created));
    }
  }

  @Override
  public synchronized void rename(Path from, Path to) throws IOException {
    step(from, false);
    real.rename(from, to);
    Object moved = entry(from);
    directory(from.getParent())
        .change(
            names -> {
              names.remove(name(from));
              names.put(name(to), moved);
            });
  }

  @Override
  public synchronized void delete(Path path) throws IOException {
    if (Files.exists(path)) {
      step(path, false);
      real.delete(path);
      directory(path.getParent()).change(names -> names.remove(name(path)));
    }
  }

  @Override
  public void syncDirectory(Path path) throws IOException {
    beforeSync.run();
    makeDurable(path);
  }

  private synchronized void makeDurable(Path path) throws IOException {
    step(path, false);
    Directory directory = directory(path);
    directory.durable.clear();
    directory.durable.putAll(directory.cached);
    directory.unsynced.clear();
  }

  /** Leaves on disk any mix of the changes that were not synced. The store must be dead. */
  synchronized void losePower(Random random) throws IOException {
    double[] shares = {0, 0.3, 0.7, 0.95, 1};
    for (Path path : Volume.list(top)) {
      Bench.deleteTree(path);
    }
    tree = restore(tree, top, random, shares[random.nextInt(4)], shares[random.nextInt(5)]);
  }

  private Directory restore(
      Directory before, Path path, Random random, double keptNames, double keptData)
      throws IOException {
    var names = new TreeMap<>(before.durable);
    before.unsynced.stream()
        .filter(change -> random.nextDouble() < keptNames)
        .forEach(change -> change.accept(names));
    var after = new Directory();
    for (Map.Entry<String, Object> entry : names.entrySet()) {
      Path child = path.resolve(entry.getKey());
      if (entry.getValue() instanceof Directory directory) {
        real.createDirectory(child);
        after.cached.put(entry.getKey(), restore(directory, child, random, keptNames, keptData));
      } else {
        byte[] bytes = ((ModelFile) entry.getValue()).afterPowerLoss(random, keptData);
        Files.write(child, bytes);
        var file = new ModelFile();
        file.write(0, bytes);
        file.sync();
        after.cached.put(entry.getKey(), file);
      }
    }
    after.durable.putAll(after.cached);
    return after;
  }

  private final class Channel extends PositionalChannel {
    private final ModelFile model;

    Channel(FileChannel file, ModelFile model) {
      super(file);
      this.model = model;
    }

    @Override
    public int write(ByteBuffer bytes, long position) throws IOException {
      synchronized (FaultyDisk.this) {
        boolean fails = fails(position + bytes.remaining() > model.size());
        // Half gets through, unless it would tear a sector that was whole.
        int length =
            !fails ? bytes.remaining() : position < model.size() ? 0 : bytes.remaining() / 2;
        byte[] written =
            new byte[fails && fault == Fault.STOP && steps > faultStep + 1 ? 0 : length];
        bytes.get(written);
        Volume.writeFully(file, ByteBuffer.wrap(written), position);
        if (written.length > 0) {
          model.write(position, written);
        }
        if (fails) {
          throw new IOException(fault.name());
        }
        return length;
      }
    }

    @Override
    public FileChannel truncate(long size) throws IOException {
      synchronized (FaultyDisk.this) {
        if (size < model.size() && fails(false)) {
          throw new IOException(fault.name());
        }
        file.truncate(size);
        model.truncate(size);
        return this;
      }
    }

    @Override
    public void force(boolean metaData) throws IOException {
      beforeSync.run();
      synchronized (FaultyDisk.this) {
        if (fails(false)) {
          if (fault == Fault.ERROR) {
            model.failSync();
            droppedPages = true;
          }
          throw new IOException(fault.name());
        }
        model.sync();
      }
    }

    @Override
    protected void implCloseChannel() throws IOException {
      synchronized (FaultyDisk.this) {
        open.remove(file);
      }
      file.close();
    }
  }
}
