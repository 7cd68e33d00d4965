package dev.psyncrelay.store;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Path;

/** Every change that the store makes to the file system, so that tests can make each one fail. */
interface Disk {
  /** Creates the file, private to the user, if it is missing. */
  FileChannel openForWriting(Path file) throws IOException;

  /** Opens a file for aligned writes that bypass the page cache. Not all file systems can. */
  default FileChannel openUncached(Path file) throws IOException {
    return openForWriting(file);
  }

  void createDirectory(Path directory) throws IOException;

  /** Atomically, replacing {@code to}. */
  void rename(Path from, Path to) throws IOException;

  /** Deletes a file or an empty directory, if it is there. */
  void delete(Path path) throws IOException;

  /** Makes the creations, renames and deletions in a directory durable. */
  void syncDirectory(Path directory) throws IOException;
}
