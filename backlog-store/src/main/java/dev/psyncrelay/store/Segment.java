package dev.psyncrelay.store;

import java.io.IOException;
import java.nio.file.Path;
import java.util.OptionalLong;

/** One file of raw stream bytes and the index of its checkpoints. */
final class Segment {
  private static final String DATA_SUFFIX = ".log";
  private static final String INDEX_SUFFIX = ".idx";
  private static final int NAME_DIGITS = 20;

  private final Path directory;
  final long firstOffset;

  /** Bytes up to the last checkpoint. The file may hold an unfinished command after them. */
  volatile long bytes;

  volatile long checkpoints;

  /** Makes the writer start a new segment, because bytes added to this one could not be read. */
  volatile boolean damaged;

  Segment(Path directory, long firstOffset) {
    this.directory = directory;
    this.firstOffset = firstOffset;
  }

  /** The first offset of the segment that this data or index file belongs to. */
  static OptionalLong firstOffsetOf(Path file) {
    String name = file.getFileName().toString();
    if (name.length() != NAME_DIGITS + DATA_SUFFIX.length()
        || !(name.endsWith(DATA_SUFFIX) || name.endsWith(INDEX_SUFFIX))) {
      return OptionalLong.empty();
    }
    try {
      long offset = Long.parseLong(name.substring(0, NAME_DIGITS));
      return offset > 0 && name.startsWith(padded(offset))
          ? OptionalLong.of(offset)
          : OptionalLong.empty();
    } catch (NumberFormatException e) {
      return OptionalLong.empty();
    }
  }

  static String padded(long offset) {
    String digits = Long.toString(offset);
    return "0".repeat(NAME_DIGITS - digits.length()) + digits;
  }

  Path dataFile() {
    return directory.resolve(padded(firstOffset) + DATA_SUFFIX);
  }

  Path indexFile() {
    return directory.resolve(padded(firstOffset) + INDEX_SUFFIX);
  }

  Path marksFile() {
    return directory.resolve(padded(firstOffset) + MarksFiles.SUFFIX);
  }

  long lastOffset() {
    return firstOffset + bytes - 1;
  }

  void requireHolds(long offset) throws DamageException {
    if (offset < firstOffset || offset > lastOffset()) {
      throw new DamageException(dataFile(), "does not hold offset " + offset);
    }
  }

  /** Checks that both files are at least as long as they should be. Blocks. */
  void requireFiles() throws IOException {
    // Read each count before its file's size, so that an append in between is not taken for damage.
    if (bytes > Volume.sizeOf(dataFile()) || indexBytes() > Volume.sizeOf(indexFile())) {
      throw new DamageException(
          dataFile(), "or " + indexFile().getFileName() + " was deleted or cut short");
    }
  }

  long indexBytes() {
    return checkpoints * Checkpoint.BYTES;
  }

  long diskBytes() {
    return bytes + indexBytes();
  }
}
