package dev.psyncrelay.archive;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Path;
import java.util.function.Consumer;

/**
 * Where the objects are kept. Every call blocks, and may come from any thread. A failed write may
 * still have happened. A failure's message is ready for the user, and holds no secret.
 */
public interface Bucket extends AutoCloseable {
  /** One line of a listing. */
  record Entry(String key, long bytes) {}

  /** The bytes of an object, which can be read any number of times. */
  interface Body {
    long length();

    byte[] md5();

    InputStream open();
  }

  /**
   * Opens {@code s3://BUCKET/PREFIX} or {@code file:///PATH}, with no request.
   *
   * @param endpoint empty for AWS's
   * @param region empty for the environment's
   * @param onRequest told of each request, including retries
   */
  static Bucket open(String url, String endpoint, String region, Runnable onRequest)
      throws IOException {
    String folder = "file://";
    return url.startsWith(folder)
        ? new FolderBucket(Path.of(url.substring(folder.length())), onRequest)
        : S3Bucket.open(url, endpoint, region, onRequest);
  }

  /**
   * Visits, in any order, the objects below a folder.
   *
   * @param folder ends with a slash
   * @param after only keys that sort after it; empty for all
   */
  void list(String folder, String after, Consumer<Entry> visitor) throws IOException;

  /** Copies a listed object, or throws {@link NoSuchFileException} if it has gone. */
  void read(Entry object, OutputStream to) throws IOException;

  /** The object appears whole or not at all. */
  void write(String key, Body body) throws IOException;

  /** It is no failure if the object has gone. */
  void delete(String key) throws IOException;

  @Override
  void close();
}
