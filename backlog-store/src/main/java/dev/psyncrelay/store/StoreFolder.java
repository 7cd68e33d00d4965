package dev.psyncrelay.store;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.channels.OverlappingFileLockException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Opens the histories in a data folder. */
public final class StoreFolder {
  private static final String LOCK_FILE = "lock";
  private static final int READ_ATTEMPTS = 10;

  private StoreFolder() {}

  /** As {@link #examine}, with only the messages of the damage. */
  public static Histories read(Path root, Consumer<String> damageReports) throws IOException {
    return examine(root, damage -> damageReports.accept(damage.message()));
  }

  /**
   * The histories as they are now, with no lock taken and nothing changed, so it is safe beside a
   * running relay. That relay may trim files before they are read.
   *
   * @param damageReports told of damage found while opening, and later by cursors
   */
  public static Histories examine(Path root, Consumer<Damage> damageReports) throws IOException {
    List<Damage> before = List.of();
    for (int attempt = 1; ; attempt++) {
      var found = new ArrayList<Damage>();
      var opened = new AtomicBoolean();
      Consumer<Damage> untilOpened = found::add;
      Histories histories =
          readOnce(root, damage -> (opened.get() ? damageReports : untilOpened).accept(damage));
      // A running relay can change the folder between two looks; real damage stays as it is.
      if (found.equals(before) || found.isEmpty() || attempt == READ_ATTEMPTS) {
        found.forEach(damageReports);
        opened.set(true);
        if (histories == null) {
          throw new IOException(root + " has no readable manifest; is it a relay's dir?");
        }
        return histories;
      }
      before = found;
    }
  }

  private static @Nullable Histories readOnce(Path root, Consumer<Damage> damageReports)
      throws IOException {
    Manifest manifest = ManifestFile.read(root, damageReports);
    var volume =
        new Volume(
            new RealDisk(), new Space(), InstantSource.system(), System::nanoTime, damageReports);
    return manifest == null ? null : load(volume, root, manifest, false);
  }

  /** Whether a relay runs on the folder. It holds the lock for an instant to find out. */
  public static boolean isInUse(Path root) throws IOException {
    try (FileChannel channel = FileChannel.open(root.resolve(LOCK_FILE))) {
      return channel.tryLock(0, Long.MAX_VALUE, true) == null;
    } catch (OverlappingFileLockException e) {
      return true;
    } catch (NoSuchFileException e) {
      return false;
    }
  }

  /** Creates the folder, and any missing parents, so that they outlast a power loss. */
  static void create(Disk disk, Path root) throws IOException {
    Path parent = root.toAbsolutePath().getParent();
    if (parent != null && !Files.isDirectory(root)) {
      create(disk, parent);
      disk.createDirectory(root);
      disk.syncDirectory(parent);
    }
  }

  /** Closing the channel releases the lock, as does the death of the process. */
  static FileChannel lock(Disk disk, Path root) throws IOException {
    FileChannel channel = disk.openForWriting(root.resolve(LOCK_FILE));
    boolean locked = false;
    try {
      locked = channel.tryLock() != null;
    } catch (OverlappingFileLockException e) {
      // Held by this very process: the same refusal.
    } finally {
      if (!locked) {
        channel.close();
      }
    }
    if (!locked) {
      throw new IOException(root + " is in use by another relay; give each its own dir");
    }
    return channel;
  }

  static Histories load(Volume volume, Path root, Manifest manifest, boolean repair)
      throws IOException {
    return new Histories(
        load(volume, root, manifest.current(), repair),
        load(volume, root, manifest.incoming(), repair),
        load(volume, root, manifest.previous(), repair));
  }

  private static @Nullable History load(
      Volume volume, Path root, @Nullable HistoryEntry entry, boolean repair) throws IOException {
    if (entry == null) {
      return null;
    }
    Path directory = History.directory(root, entry.number());
    var found = LogRecovery.scan(directory, entry.leastLastOffset(), volume.damageReports());
    var log = new Log(volume, directory, found);
    var history = new History(entry, log);
    for (Snapshot snapshot : history.installed) {
      requireSize(snapshot, snapshot.file(), snapshot.totalBytes());
      requireSize(snapshot, snapshot.sumsFile(), Snapshot.sumsBytes(snapshot.totalBytes()));
    }
    if (repair) {
      deleteStrays(volume, directory, history.installed);
      log.marksFiles.recover(log.segments);
      log.trySettle();
    }
    return history;
  }

  private static void requireSize(Snapshot snapshot, Path file, long bytes) throws IOException {
    long found = Volume.sizeOf(file);
    if (found != bytes) {
      snapshot.onDamage(
          new DamageException(
              file, Files.exists(file) ? "has " + found + " bytes, not " + bytes : "is missing"));
    }
  }

  /** What a crash left of a snapshot or a rewind that was under way. */
  private static void deleteStrays(Volume volume, Path directory, List<Snapshot> kept)
      throws IOException {
    for (Path file : Volume.list(directory)) {
      String name = file.getFileName().toString();
      boolean ours =
          name.endsWith(Snapshot.DATA_SUFFIX)
              || name.endsWith(Snapshot.SUMS_SUFFIX)
              || name.endsWith(Volume.TEMPORARY_SUFFIX);
      if (ours
          && kept.stream()
              .noneMatch(one -> file.equals(one.file()) || file.equals(one.sumsFile()))) {
        volume.disk().delete(file);
      }
    }
  }
}
