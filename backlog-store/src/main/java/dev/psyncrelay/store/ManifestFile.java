package dev.psyncrelay.store;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the manifest in two files, since one flipped bit in it would cost every history. Nothing
 * acts on a change until both have it, so either is safe to start from. Guarded by the store.
 */
final class ManifestFile {
  static final List<String> NAMES = List.of("manifest", "manifest.copy");
  private static final int MAX_BYTES = 4 * 1024 * 1024;

  private final Volume volume;
  private final Path root;
  private long countedBytes;
  private volatile boolean inDoubt;

  ManifestFile(Volume volume, Path root) {
    this.volume = volume;
    this.root = root;
  }

  /** Null if no copy can be read, which is no damage in a new folder. */
  static @Nullable Manifest read(Path root, Consumer<Damage> damageReports) throws IOException {
    var copies = new LinkedHashMap<Path, byte[]>();
    var faults = new ArrayList<Damage>();
    for (String name : NAMES) {
      Path file = root.resolve(name);
      try (InputStream in = Files.newInputStream(file)) {
        copies.put(file, in.readNBytes(MAX_BYTES));
      } catch (NoSuchFileException e) {
        if (Volume.list(root).stream().anyMatch(ManifestFile::isHistory)) {
          faults.add(damage(file, "is missing"));
        }
      } catch (FileSystemException e) {
        // The file could not be opened. That is no sign of damage, so do not fall back to the copy.
        throw e;
      } catch (IOException e) {
        faults.add(damage(file, "cannot be read: " + e.getMessage()));
      }
    }
    Manifest found = null;
    for (Map.Entry<Path, byte[]> copy : copies.entrySet()) {
      refuseNewer(copy.getKey(), copy.getValue(), copies.values());
      try {
        Manifest decoded = Manifest.decode(copy.getValue());
        found = found != null ? found : decoded;
      } catch (Manifest.MalformedException e) {
        faults.add(damage(copy.getKey(), String.valueOf(e.getMessage())));
      }
    }
    faults.forEach(damageReports);
    return found;
  }

  private static Damage damage(Path file, String what) {
    return new Damage(Damage.Kind.MANIFEST, file, file + " " + what);
  }

  private static void refuseNewer(Path file, byte[] bytes, Collection<byte[]> copies)
      throws IOException {
    int version = Manifest.versionOf(bytes);
    // If the copies differ in one bit, the higher version is damage and not a newer release.
    if (version > Manifest.FORMAT_VERSION
        && copies.stream().noneMatch(other -> differInOneBit(bytes, other))) {
      throw new IOException(
          "%s has format version %d and this release reads up to %d; run a newer release"
              .formatted(file, version, Manifest.FORMAT_VERSION));
    }
  }

  private static boolean differInOneBit(byte[] one, byte[] other) {
    BitSet difference = BitSet.valueOf(one);
    difference.xor(BitSet.valueOf(other));
    return difference.cardinality() == 1;
  }

  static boolean isHistory(Path path) {
    return path.getFileName().toString().matches(History.DIRECTORY_PREFIX + "[0-9]+");
  }

  /** Whether a write has failed and left the files unlike the manifest in use. Any thread. */
  boolean inDoubt() {
    return inDoubt;
  }

  /**
   * Makes both files hold what was read. On a full disk it is put off, so that the relay can still
   * start.
   */
  void restore(Manifest manifest) throws IOException {
    byte[] bytes = manifest.encode();
    for (String name : NAMES) {
      Path file = root.resolve(name);
      inDoubt |= !holds(file, bytes);
    }
    if (inDoubt) {
      try {
        write(manifest);
      } catch (IOException e) {
        // Still in doubt: the next change tries again, and reports its failure.
      }
    } else {
      reserve(bytes.length);
    }
  }

  private static boolean holds(Path file, byte[] bytes) {
    try {
      return Files.size(file) == bytes.length && Arrays.equals(Files.readAllBytes(file), bytes);
    } catch (IOException e) {
      return false;
    }
  }

  void write(Manifest manifest) throws IOException {
    byte[] bytes = manifest.encode();
    if (bytes.length > MAX_BYTES) {
      throw new IOException("the manifest would be larger than " + MAX_BYTES + " bytes");
    }
    try {
      Manifest.decode(bytes);
    } catch (Manifest.MalformedException e) {
      throw new IOException("refused to write a manifest that " + e.getMessage(), e);
    }
    try {
      // Both are written before either is renamed, so that a full disk changes neither.
      for (String name : NAMES) {
        try (FileChannel channel = volume.disk().openForWriting(temporary(name))) {
          Volume.writeFully(channel, ByteBuffer.wrap(bytes), 0);
          channel.truncate(bytes.length).force(false);
        }
      }
      replaceBoth();
    } finally {
      reserve(bytes.length);
    }
  }

  private void replaceBoth() throws IOException {
    boolean durable = false;
    try {
      for (String name : NAMES) {
        volume.disk().rename(temporary(name), root.resolve(name));
      }
      volume.disk().syncDirectory(root);
      durable = true;
    } finally {
      inDoubt = !durable;
    }
  }

  /**
   * Keeps the next manifest's blocks allocated, because dropping a history to make room on a full
   * disk takes a new manifest first.
   */
  private void reserve(int bytes) {
    try {
      for (String name : NAMES) {
        try (FileChannel channel = volume.disk().openForWriting(temporary(name))) {
          long size = channel.size();
          Volume.writeFully(channel, ByteBuffer.allocate((int) Math.max(0, bytes - size)), size);
        }
      }
    } catch (IOException e) {
      // The reserve is only a precaution, so the store goes on without it.
    }
    long now = 0;
    for (String name : NAMES) {
      now += sizeOrZero(root.resolve(name)) + sizeOrZero(temporary(name));
    }
    volume.space().add(now - countedBytes);
    countedBytes = now;
  }

  private static long sizeOrZero(Path file) {
    try {
      return Files.size(file);
    } catch (IOException e) {
      return 0;
    }
  }

  private Path temporary(String name) {
    return Volume.temporary(root.resolve(name));
  }
}
