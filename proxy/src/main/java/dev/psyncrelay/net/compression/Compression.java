package dev.psyncrelay.net.compression;

import com.github.luben.zstd.util.Native;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.Problem;
import dev.psyncrelay.monitoring.status.Traffic;
import dev.psyncrelay.monitoring.status.WireStatus;
import dev.psyncrelay.runtime.ThreadLane;
import io.netty.channel.Channel;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;

/** What all compressed links of a relay share. Any thread, unless a method says otherwise. */
public final class Compression implements AutoCloseable {
  /** Each takes up to 3 MB of native memory, which no JVM limit covers. */
  static final int MAX_LINKS_BELOW = 32;

  private static final int MAX_THREADS = 4;

  /** All that is read from the upstream, compressed or not. */
  public final Traffic received = new Traffic();

  private final Traffic sent = new Traffic();
  private final Semaphore linksBelow = new Semaphore(MAX_LINKS_BELOW);
  private final Events events;
  private final Problem tooMany;
  private final ThreadLane workers;
  private @Nullable Boolean loaded;

  public Compression(Events events) {
    this.events = events;
    tooMany = new Problem(events);
    // At most half of the cores, so that the event loops find one free.
    int threads = Math.min(MAX_THREADS, Runtime.getRuntime().availableProcessors() / 2);
    workers = new ThreadLane("compress", Math.max(1, threads));
  }

  /** Blocks the first time, when it loads the native library. */
  public synchronized boolean isAvailable() {
    if (loaded == null) {
      try {
        Native.load();
        loaded = true;
      } catch (LinkageError e) {
        loaded = false;
        events.warn(
            "Links between relays stay uncompressed, as zstd cannot be loaded: "
                + String.valueOf(e.getMessage()).lines().findFirst().orElse("")
                + ". It needs Linux on x86-64 or ARM64, and a java.io.tmpdir that is writable and"
                + " not noexec");
      }
    }
    return loaded;
  }

  /** For a relay that has asked for it and sent its PSYNC. On the channel's event loop. */
  public void compress(Channel channel) {
    if (linksBelow.tryAcquire()) {
      channel.closeFuture().addListener(closed -> linksBelow.release());
      channel.pipeline().addLast(new Compressor(workers, this::isAvailable, sent));
    } else {
      tooMany.report(
          "A link to a relay below stays uncompressed, as %d others are compressed"
              .formatted(MAX_LINKS_BELOW));
    }
  }

  public WireStatus status() {
    return new WireStatus(received.totals(), sent.totals());
  }

  @Override
  public void close() {
    workers.abandon();
  }
}
