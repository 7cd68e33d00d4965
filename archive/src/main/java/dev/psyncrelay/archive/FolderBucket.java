package dev.psyncrelay.archive;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.FileVisitOption;
import java.nio.file.FileVisitResult;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.SimpleFileVisitor;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.Set;
import java.util.function.Consumer;

/** An archive in a folder, with a file for each object. */
final class FolderBucket implements Bucket {
  private static final String PARTIAL = ".partial";

  private final Path root;
  private final Runnable onRequest;

  FolderBucket(Path root, Runnable onRequest) {
    this.root = root;
    this.onRequest = onRequest;
  }

  @Override
  public void list(String folder, String after, Consumer<Entry> visitor) throws IOException {
    onRequest.run();
    Files.walkFileTree(
        root.resolve(folder),
        Set.of(FileVisitOption.FOLLOW_LINKS),
        Integer.MAX_VALUE,
        new SimpleFileVisitor<>() {
          @Override
          public FileVisitResult visitFile(Path file, BasicFileAttributes attributes) {
            String key = root.relativize(file).toString();
            if (key.compareTo(after) > 0 && !key.endsWith(PARTIAL)) {
              visitor.accept(new Entry(key, attributes.size()));
            }
            return FileVisitResult.CONTINUE;
          }

          @Override
          public FileVisitResult visitFileFailed(Path file, IOException e) throws IOException {
            if (e instanceof NoSuchFileException) {
              return FileVisitResult.CONTINUE;
            }
            throw e;
          }
        });
  }

  @Override
  public void read(Entry object, OutputStream to) throws IOException {
    onRequest.run();
    Files.copy(root.resolve(object.key()), to);
  }

  @Override
  public void write(String key, Body body) throws IOException {
    onRequest.run();
    Path file = root.resolve(key);
    Path folder = requireNonNull(file.getParent());
    createDurably(folder);
    // Only the relay's user can read a temporary file, and the object keeps that mode.
    Path temporary = Files.createTempFile(folder, ".", PARTIAL);
    try (FileChannel channel = FileChannel.open(temporary, StandardOpenOption.WRITE);
        InputStream in = body.open()) {
      in.transferTo(Channels.newOutputStream(channel));
      channel.force(true);
      Files.move(temporary, file, StandardCopyOption.ATOMIC_MOVE);
    } finally {
      Files.deleteIfExists(temporary);
    }
    sync(folder);
  }

  private static void createDurably(Path folder) throws IOException {
    Path parent = folder.getParent();
    if (parent != null && !Files.isDirectory(folder)) {
      createDurably(parent);
      Files.createDirectories(folder);
      sync(parent);
    }
  }

  private static void sync(Path folder) throws IOException {
    try (FileChannel channel = FileChannel.open(folder)) {
      channel.force(true);
    }
  }

  @Override
  public void delete(String key) throws IOException {
    onRequest.run();
    try {
      // The file, and then the folders that it leaves empty.
      for (Path path = root.resolve(key); path != null && !path.equals(root); ) {
        Files.deleteIfExists(path);
        path = path.getParent();
      }
    } catch (DirectoryNotEmptyException e) {
      // Other objects are in it.
    }
  }

  @Override
  public void close() {}
}
