package dev.psyncrelay.archive;

import static java.util.Objects.requireNonNull;

import java.io.BufferedOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Executor;

/** Fetches objects into temporary files, and hands out only those that are checked. */
final class Downloads {
  private static final int ATTEMPTS = 3;
  private static final int MOST_AHEAD = 8;
  private static final long MOST_BYTES_AHEAD = 128 << 20;

  final Bucket bucket;
  private final Path spoolFolder;
  private final Executor threads;

  Downloads(Bucket bucket, Path spoolFolder, Executor threads) {
    this.bucket = bucket;
    this.spoolFolder = spoolFolder;
    this.threads = threads;
  }

  Spool fetch(Stored object) throws IOException {
    Bucket.Entry entry = object.entry();
    for (int attempt = 1; ; attempt++) {
      var spool = new Spool(spoolFolder);
      try {
        var out = new BufferedOutputStream(spool, Spool.BUFFER_BYTES);
        bucket.read(entry, out);
        out.flush();
        if (spool.crc() != object.storedCrc()) {
          throw new BadObjectException(entry.key() + " is damaged: its checksum is wrong");
        }
        return spool;
      } catch (IOException e) {
        spool.close();
        if (e instanceof NoSuchFileException) {
          throw new BadObjectException(entry.key() + " is missing");
        } else if (attempt == ATTEMPTS) {
          throw e;
        }
      }
    }
  }

  /** Hands out objects in order, and fetches the next few meanwhile. One thread. */
  final class InOrder implements AutoCloseable {
    private final List<? extends Stored> objects;
    private final Deque<CompletableFuture<Spool>> ahead = new ArrayDeque<>();
    private int taken;
    private long bytesAhead;

    InOrder(List<? extends Stored> objects) {
      this.objects = objects;
    }

    /** The caller closes it. After a failure, the next call gives the object after that one. */
    Spool next() throws IOException {
      while (taken + ahead.size() < objects.size()
          && ahead.size() < MOST_AHEAD
          && bytesAhead < MOST_BYTES_AHEAD) {
        Stored object = objects.get(taken + ahead.size());
        bytesAhead += object.entry().bytes();
        ahead.add(CompletableFuture.supplyAsync(() -> fetchUnchecked(object), threads));
      }
      bytesAhead -= objects.get(taken++).entry().bytes();
      try {
        return ahead.remove().join();
      } catch (CompletionException e) {
        if (e.getCause() instanceof UncheckedIOException failure) {
          throw requireNonNull(failure.getCause());
        }
        throw e;
      }
    }

    private Spool fetchUnchecked(Stored object) {
      try {
        return fetch(object);
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }

    @Override
    public void close() {
      ahead.forEach(download -> download.thenAccept(Spool::close));
      ahead.clear();
    }
  }
}
