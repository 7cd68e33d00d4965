package dev.psyncrelay.tools;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;

/** A file, private to the user, that appears whole or not at all and replaces nothing. */
final class NewFile implements ExportTarget, AutoCloseable {
  private final Path target;
  private final Path temporary;
  private final FileChannel channel;

  NewFile(Path target) throws IOException {
    this.target = target;
    if (Files.exists(target, LinkOption.NOFOLLOW_LINKS)) {
      throw exists();
    }
    Path folder = target.toAbsolutePath().resolveSibling("");
    if (!Files.isDirectory(folder)) {
      throw new IOException("the folder " + folder + " does not exist; create it first");
    }
    // Temporary files are created with mode 0600.
    temporary = Files.createTempFile(folder, "psync-relay-export-", ".partial");
    // For Ctrl-C, which runs no finally block.
    temporary.toFile().deleteOnExit();
    channel = FileChannel.open(temporary, StandardOpenOption.WRITE);
  }

  @Override
  public OutputStream stream() {
    return Channels.newOutputStream(channel);
  }

  @Override
  public long size() throws IOException {
    return channel.size();
  }

  @Override
  public boolean clear() throws IOException {
    channel.truncate(0);
    return true;
  }

  /** Gives the file its name. */
  void publish() throws IOException {
    channel.force(true);
    try {
      // Unlike a rename, a link fails if the name was taken in the meantime.
      Files.createLink(target, temporary);
    } catch (FileAlreadyExistsException e) {
      throw exists();
    } catch (FileSystemException | UnsupportedOperationException noHardLinks) {
      Files.move(temporary, target);
    }
  }

  @Override
  public void close() throws IOException {
    try (channel) {
      Files.deleteIfExists(temporary);
    }
  }

  private IOException exists() {
    return new IOException(target + " exists and is never overwritten; choose another name");
  }
}
