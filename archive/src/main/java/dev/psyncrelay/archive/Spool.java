package dev.psyncrelay.archive;

import com.github.luben.zstd.ZstdOutputStreamNoFinalizer;
import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.RandomAccessFile;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.DigestOutputStream;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.zip.CRC32C;

/**
 * One object in a nameless temporary file, so that its length and checksums are known before it is
 * sent or used. It is no channel, since the S3 client interrupts a thread whose call takes too
 * long, and that would close one.
 */
final class Spool extends OutputStream implements Bucket.Body {
  static final int ZSTD_LEVEL = 1;
  static final int BUFFER_BYTES = 128 * 1024;

  private final RandomAccessFile file;
  private final CRC32C crc = new CRC32C();
  private long length;

  Spool(Path folder) throws IOException {
    Path path = Files.createTempFile(folder, "archive-", ".tmp");
    try {
      file = new RandomAccessFile(path.toFile(), "rw");
    } finally {
      Files.delete(path);
    }
  }

  /** Adds the next bytes of a stream as one zstd frame, and returns their CRC-32C. */
  int compress(InputStream in, long bytes) throws IOException {
    OutputStream keptOpen =
        new BufferedOutputStream(this, BUFFER_BYTES) {
          @Override
          public void close() throws IOException {
            flush();
          }
        };
    try (var frame = new ZstdOutputStreamNoFinalizer(keptOpen, ZSTD_LEVEL)) {
      return copy(in, bytes, frame.setChecksum(true));
    }
  }

  /** Copies exactly so many bytes, and returns their CRC-32C. */
  static int copy(InputStream in, long bytes, OutputStream out) throws IOException {
    var sum = new CRC32C();
    byte[] buffer = new byte[(int) Math.min(BUFFER_BYTES, bytes)];
    for (long left = bytes; left > 0; ) {
      int count = in.read(buffer, 0, (int) Math.min(buffer.length, left));
      if (count < 0) {
        throw new EOFException("stored data ends " + left + " bytes early");
      }
      sum.update(buffer, 0, count);
      out.write(buffer, 0, count);
      left -= count;
    }
    return (int) sum.getValue();
  }

  int crc() {
    return (int) crc.getValue();
  }

  @Override
  public void write(int b) throws IOException {
    write(new byte[] {(byte) b}, 0, 1);
  }

  @Override
  public synchronized void write(byte[] bytes, int from, int count) throws IOException {
    file.seek(length);
    file.write(bytes, from, count);
    crc.update(bytes, from, count);
    length += count;
  }

  private synchronized int readAt(long position, byte[] into, int from, int count)
      throws IOException {
    file.seek(position);
    return file.read(into, from, count);
  }

  @Override
  public synchronized long length() {
    return length;
  }

  @Override
  public byte[] md5() {
    try (InputStream in = open()) {
      MessageDigest digest = MessageDigest.getInstance("MD5");
      in.transferTo(new DigestOutputStream(nullOutputStream(), digest));
      return digest.digest();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException("every JDK has MD5", e);
    }
  }

  @Override
  public InputStream open() {
    return new BufferedInputStream(
        new BulkInput() {
          private long position;

          @Override
          public int read(byte[] into, int from, int count) throws IOException {
            int read = readAt(position, into, from, count);
            position += Math.max(0, read);
            return read;
          }
        },
        (int) Math.min(BUFFER_BYTES, length() + 1));
  }

  @Override
  public void close() {
    try {
      file.close();
    } catch (IOException e) {
      // The file has no name, so nothing is lost.
    }
  }
}
