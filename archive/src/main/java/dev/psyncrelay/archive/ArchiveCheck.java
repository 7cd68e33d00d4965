package dev.psyncrelay.archive;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.LongConsumer;
import java.util.zip.CRC32C;
import java.util.zip.CheckedInputStream;

/** Reads every snapshot and log object of an archive, and compares it with its name. */
public final class ArchiveCheck {
  private final Downloads downloads;
  private final LongConsumer onBytesSoFar;
  private final List<String> faults = new ArrayList<>();
  private long bytesSoFar;

  private ArchiveCheck(Downloads downloads, LongConsumer onBytesSoFar) {
    this.downloads = downloads;
    this.onBytesSoFar = onBytesSoFar;
  }

  /** Returns a sentence for each object that is damaged or missing. */
  public static List<String> run(
      Bucket bucket, Catalog catalog, Path spoolFolder, Executor threads, LongConsumer onBytesSoFar)
      throws IOException {
    var check = new ArchiveCheck(new Downloads(bucket, spoolFolder, threads), onBytesSoFar);
    for (RunContents contents : catalog.runs()) {
      for (ArchivedSnapshot snapshot : contents.wholeSnapshots().toList()) {
        long bytes = check.unpack(snapshot.parts());
        if (bytes >= 0 && bytes != snapshot.bytes()) {
          check.faults.add(snapshot.folder() + " does not have the length that its name says");
        }
      }
      check.unpack(LogObject.list(bucket, contents.run, 0, contents.logEnd()));
    }
    // A listing takes a while, and so can miss what a relay writes or deletes meanwhile.
    List<String> missing = new ArrayList<>(catalog.missing());
    if (!missing.isEmpty()) {
      missing.retainAll(Catalog.read(bucket).missing());
    }
    missing.addAll(check.faults);
    return missing;
  }

  /** Returns the length of what the objects hold, which is negative if one cannot be read. */
  private long unpack(List<? extends Stored> objects) throws IOException {
    long total = 0;
    try (Downloads.InOrder fetched = downloads.new InOrder(objects)) {
      for (Stored object : objects) {
        try (Spool spool = fetched.next()) {
          total += unpack(object, spool);
        } catch (BadObjectException e) {
          // Retention may have deleted it since the listing.
          if (isListed(object.entry().key())) {
            faults.add(String.valueOf(e.getMessage()));
          }
          total = Long.MIN_VALUE;
        }
        bytesSoFar += object.entry().bytes();
        onBytesSoFar.accept(bytesSoFar);
      }
    }
    return total;
  }

  private boolean isListed(String key) throws IOException {
    var found = new AtomicBoolean();
    downloads.bucket.list(
        key.substring(0, key.lastIndexOf('/') + 1),
        key.substring(0, key.length() - 1),
        entry -> found.compareAndSet(false, entry.key().equals(key)));
    return found.get();
  }

  private static long unpack(Stored object, Spool spool) throws BadObjectException {
    try (var frame = new CheckedInputStream(Unpacked.frameOf(spool), new CRC32C())) {
      long bytes = frame.transferTo(OutputStream.nullOutputStream());
      if (object instanceof LogObject log
          && (bytes != log.span().last() - log.span().after()
              || (int) frame.getChecksum().getValue() != log.streamCrc()
              || !Arrivals.readFrom(spool.open())
                  .spanAfter(log.span().after())
                  .equals(log.span()))) {
        throw new IOException("it does not hold what its name says");
      }
      return bytes;
    } catch (IOException e) {
      throw new BadObjectException(object.entry().key() + " is damaged: " + e.getMessage());
    }
  }
}
