package dev.psyncrelay.store;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the manifest in two files, since one flipped bit in it would cost every history. Nothing
 * acts on a change until both have it, so either is safe to start from.
 */
final class ManifestFile {
  static final List<String> NAMES = List.of("manifest", "manifest.copy");
  private static final int MAX_BYTES = 4 * 1024 * 1024;

  private ManifestFile() {}

  /** Null if no copy can be read, which is no damage in a new folder. */
  static @Nullable Manifest read(Path root, Consumer<String> damageReports) throws IOException {
    Manifest found = null;
    var faults = new ArrayList<String>();
    for (String name : NAMES) {
      Path file = root.resolve(name);
      try (InputStream in = Files.newInputStream(file)) {
        byte[] bytes = in.readNBytes(MAX_BYTES);
        int version = Manifest.versionOf(bytes);
        if (version > Manifest.FORMAT_VERSION) {
          throw new IOException(
              "%s has format version %d and this release reads up to %d; run a newer release"
                  .formatted(file, version, Manifest.FORMAT_VERSION));
        }
        Manifest copy = Manifest.decode(bytes);
        found = found != null ? found : copy;
      } catch (NoSuchFileException e) {
        if (Volume.list(root).stream().anyMatch(ManifestFile::isHistory)) {
          faults.add(file + " is missing");
        }
      } catch (Manifest.MalformedException e) {
        faults.add(file + " " + e.getMessage());
      }
    }
    faults.forEach(damageReports);
    return found;
  }

  static boolean isHistory(Path path) {
    return path.getFileName().toString().matches(History.DIRECTORY_PREFIX + "[0-9]+");
  }

  static void write(Disk disk, Path root, Manifest manifest) throws IOException {
    byte[] bytes = manifest.encode();
    // Both are written before either is renamed, so that a full disk changes neither.
    for (String name : NAMES) {
      try (FileChannel channel = disk.openForWriting(TailRewrite.temporary(root.resolve(name)))) {
        Volume.writeFully(channel.truncate(0), ByteBuffer.wrap(bytes), 0);
        channel.force(false);
      }
    }
    for (String name : NAMES) {
      disk.rename(TailRewrite.temporary(root.resolve(name)), root.resolve(name));
    }
    disk.syncDirectory(root);
  }

  /** Whether both files hold exactly this manifest. */
  static boolean holds(Path root, Manifest manifest) throws IOException {
    byte[] bytes = manifest.encode();
    for (String name : NAMES) {
      Path file = root.resolve(name);
      if (Volume.sizeOf(file) != bytes.length || !Arrays.equals(Files.readAllBytes(file), bytes)) {
        return false;
      }
    }
    return true;
  }
}
