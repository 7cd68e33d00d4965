package dev.psyncrelay.store;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.BooleanSupplier;

/**
 * Counts, writes and deletes the marks files of one log. They can be made again, so they are never
 * synced, and no fsync is made under this object's lock. Blocks; any thread.
 */
final class MarksFiles {
  static final String SUFFIX = ".marks";

  private final Volume volume;
  private final Path directory;
  private final LogFiles files;

  /** The size of each file. Their names sort as their segments do. */
  private final NavigableMap<Path, Long> counted = new TreeMap<>();

  MarksFiles(Volume volume, Path directory, LogFiles files) {
    this.volume = volume;
    this.directory = directory;
    this.files = files;
  }

  /** Counts the files, and deletes those whose segment a crash or an older release has removed. */
  synchronized void recover(Segments segments) throws IOException {
    Set<Path> wanted = new HashSet<>();
    segments.all().forEach(segment -> wanted.add(segment.marksFile()));
    for (Path file : Volume.list(directory)) {
      if (wanted.contains(file)) {
        long bytes = Volume.sizeOf(file);
        counted.put(file, bytes);
        files.count(bytes);
      } else if (file.getFileName().toString().endsWith(SUFFIX)) {
        volume.disk().delete(file);
      }
    }
  }

  /**
   * Does nothing if the folder is at its cap.
   *
   * @param stillHeld must turn false before the segment's file is deleted
   */
  synchronized void write(Segment segment, ByteBuffer bytes, BooleanSupplier stillHeld)
      throws IOException {
    if (!stillHeld.getAsBoolean()) {
      return;
    }
    Path file = segment.marksFile();
    delete(counted.subMap(file, true, file, true));
    if (!files.tryTake(bytes.remaining())) {
      return;
    }
    counted.put(file, (long) bytes.remaining());
    try (FileChannel channel = volume.disk().openForWriting(file)) {
      Volume.writeFully(channel, bytes, 0);
    } catch (IOException e) {
      delete(counted.subMap(file, true, file, true));
      throw e;
    }
  }

  synchronized void deleteBefore(Segment firstKept) throws IOException {
    delete(counted.headMap(firstKept.marksFile()));
  }

  synchronized void deleteFrom(Segment firstCut) throws IOException {
    delete(counted.tailMap(firstCut.marksFile()));
  }

  /** With the log's folder, after the log has closed. */
  synchronized void deleteAll() throws IOException {
    delete(counted);
  }

  private void delete(Map<Path, Long> some) throws IOException {
    for (var each = some.entrySet().iterator(); each.hasNext(); ) {
      Map.Entry<Path, Long> file = each.next();
      volume.disk().delete(file.getKey());
      files.count(-file.getValue());
      each.remove();
    }
  }
}
