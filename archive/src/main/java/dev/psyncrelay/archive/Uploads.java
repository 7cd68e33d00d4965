package dev.psyncrelay.archive;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;

/** Writes objects, and counts their bytes. */
final class Uploads {
  private final Bucket bucket;
  private final Host host;
  private long bytes;

  Uploads(Bucket bucket, Host host) {
    this.bucket = bucket;
    this.host = host;
  }

  void write(String key, Spool spool) throws IOException {
    bucket.write(key, spool);
    bytes += spool.length();
  }

  void write(String key, String text) throws IOException {
    try (var spool = new Spool(host.spoolFolder())) {
      spool.write(text.getBytes(UTF_8));
      write(key, spool);
    }
  }

  long bytes() {
    return bytes;
  }
}
