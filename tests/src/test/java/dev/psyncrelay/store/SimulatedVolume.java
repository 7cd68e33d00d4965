package dev.psyncrelay.store;

import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import com.google.common.jimfs.Configuration;
import com.google.common.jimfs.Jimfs;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Random;
import java.util.function.Consumer;
import java.util.function.LongSupplier;

/**
 * A data folder in memory, on the modelled disk. It is here because only this package can open one.
 */
public final class SimulatedVolume implements AutoCloseable {
  /** Hears of each change to the files before it is made, and may block. */
  public interface Delay {
    void beforeCall(boolean isFsync);
  }

  /** One byte of a stored file. */
  public record Spot(Path file, long position) {}

  private final FileSystem files =
      Jimfs.newFileSystem(Configuration.unix().toBuilder().setAttributeViews("posix").build());
  private final Path top = files.getPath("/work");
  private final Path root = top.resolve("data");
  private final Path hiddenRoot = top.resolve("hidden");
  private final FaultyDisk disk = new FaultyDisk(top);
  private Mount mount;
  private boolean unreadable;
  private boolean damaged;
  private boolean failedSinceOpen;
  private boolean droppedPagesBeforeOpen;

  /** {@code damage} hears only of damage that neither a failed fsync nor a flipped bit explains. */
  public Store open(InstantSource clock, LongSupplier nanos, Delay delay, Consumer<String> damage)
      throws IOException {
    disk.restart();
    failedSinceOpen = false;
    droppedPagesBeforeOpen = disk.droppedPages();
    mount = new Mount(delay);
    Consumer<String> unexplained =
        report -> {
          if (!disk.droppedPages() && !damaged) {
            damage.accept(report);
          }
        };
    return Store.open(root, unexplained, mount, clock, nanos);
  }

  /**
   * Nothing that the process does from here on reaches the files, even after the next has begun.
   */
  public void killProcess() {
    mount.dead = true;
  }

  public void losePower(Random random) throws IOException {
    disk.losePower(random);
  }

  /** Whether the files, read afresh, hold the stream up to this offset under this id. */
  public boolean holds(String id, long offset) throws IOException {
    return StoreFolder.read(root, damage -> {}).all().stream()
        .anyMatch(history -> holds(history, id, offset));
  }

  public static boolean holds(History history, String id, long offset) {
    return history.established()
        && history.lineage().covers(id, offset)
        && history.log().lastOffset() >= offset;
  }

  public void failOnce(int afterSteps) {
    failedSinceOpen = true;
    disk.failAfter(afterSteps, FaultyDisk.Fault.ERROR);
  }

  public void fill() {
    failedSinceOpen = true;
    disk.failAfter(0, FaultyDisk.Fault.FULL);
  }

  public void mend() {
    disk.restart();
  }

  public boolean hasFailedSinceOpen() {
    return failedSinceOpen;
  }

  /** Through damage, or through a failed fsync that only an earlier process was told of. */
  public boolean mayHaveLostBytes() {
    return damaged || droppedPagesBeforeOpen;
  }

  /** A byte of any file of any history. */
  public Optional<Spot> anySpot(Random random) {
    try {
      var all = new ArrayList<Path>();
      for (Path path : Volume.list(root)) {
        all.addAll(ManifestFile.isHistory(path) ? Volume.list(path) : List.of());
      }
      all.sort(null);
      Path file = all.isEmpty() ? null : all.get(random.nextInt(all.size()));
      return file == null || Files.size(file) == 0
          ? Optional.empty()
          : Optional.of(new Spot(file, random.nextLong(Files.size(file))));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Flips a bit there, if the file still has that byte. A power loss puts it right again. */
  public void damage(Spot spot) {
    if (!files.isOpen() || !Files.exists(spot.file)) {
      return;
    }
    try (FileChannel channel = FileChannel.open(spot.file, READ, WRITE)) {
      ByteBuffer one = ByteBuffer.allocate(1);
      if (channel.read(one, spot.position) == 1) {
        channel.write(one.put(0, (byte) (one.get(0) ^ 1)).flip(), spot.position);
        damaged = true;
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /**
   * No file can be opened until {@link #allowReads} or the next change. Reads do not go through
   * {@link Disk}, so the folder gives way to a link that leads to itself.
   */
  public void failReads() {
    try {
      Files.move(root, hiddenRoot);
      Files.createSymbolicLink(root, root);
      unreadable = true;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public void allowReads() {
    if (unreadable) {
      unreadable = false;
      try {
        Files.delete(root);
        Files.move(hiddenRoot, root);
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }
  }

  @Override
  public void close() throws IOException {
    files.close();
  }

  /** The disk as one life of a relay has it. */
  private final class Mount implements Disk {
    private final Delay delay;
    private boolean dead;

    Mount(Delay delay) {
      this.delay = delay;
    }

    private void beforeCall(boolean isFsync) throws IOException {
      if (dead) {
        throw new IOException("the process is dead");
      }
      allowReads();
      delay.beforeCall(isFsync);
    }

    @Override
    public FileChannel openForWriting(Path path) throws IOException {
      beforeCall(false);
      return new PositionalChannel(disk.openForWriting(path)) {
        @Override
        public int write(ByteBuffer bytes, long position) throws IOException {
          beforeCall(false);
          return file.write(bytes, position);
        }

        @Override
        public FileChannel truncate(long size) throws IOException {
          beforeCall(false);
          file.truncate(size);
          return this;
        }

        @Override
        public void force(boolean metaData) throws IOException {
          beforeCall(true);
          file.force(metaData);
        }

        @Override
        protected void implCloseChannel() throws IOException {
          file.close();
        }
      };
    }

    @Override
    public void createDirectory(Path directory) throws IOException {
      beforeCall(false);
      disk.createDirectory(directory);
    }

    @Override
    public void rename(Path from, Path to) throws IOException {
      beforeCall(false);
      disk.rename(from, to);
    }

    @Override
    public void delete(Path path) throws IOException {
      beforeCall(false);
      disk.delete(path);
    }

    @Override
    public void syncDirectory(Path directory) throws IOException {
      beforeCall(true);
      disk.syncDirectory(directory);
    }
  }
}
