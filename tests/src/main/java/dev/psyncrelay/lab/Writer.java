package dev.psyncrelay.lab;

import java.io.ByteArrayOutputStream;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * Background writes that do not commute, over several databases: a lost, repeated or misplaced one
 * changes the digest. The dataset stays small. A batch is about 400 bytes of stream plus padding.
 */
public final class Writer implements AutoCloseable {
  /** Mostly one database, so that long stretches of the stream have no SELECT. */
  private static final int[] DATABASES = {3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 0, 9};

  /** Fools a scanner that looks for commands inside payloads. */
  private static final String DECOY = "\r\n*1\r\n$4\r\nEXEC\r\n";

  private final RespClient client;
  private final long batchNanos;
  private final byte[] padding;
  private final Random random = new Random(1);
  private final AtomicLong batches = new AtomicLong();
  private final Thread thread;
  private volatile boolean going = true;
  private volatile @Nullable RuntimeException failure;

  Writer(RespClient client, int batchesPerSecond, int paddingBytes) {
    this.client = client;
    this.batchNanos = Duration.ofSeconds(1).toNanos() / batchesPerSecond;
    this.padding = new byte[paddingBytes];
    random.nextBytes(padding);
    this.thread = Unchecked.startDaemon("writer", this::write);
  }

  /** Batches that the master has answered. */
  public long batches() {
    return batches.get();
  }

  /** Waits for this many more batches. */
  public void awaitBatches(int more) {
    long target = batches() + more;
    Await.until(more + " more batches are written", () -> failure != null || batches() >= target);
    rethrowFailure();
  }

  /** Ends after a whole batch, and fails if a write did. */
  public void stop() {
    going = false;
    Unchecked.run(thread::join);
    rethrowFailure();
  }

  /** Ends at once, whatever became of the master. */
  @Override
  public void close() {
    going = false;
    client.close();
  }

  private void rethrowFailure() {
    if (failure != null) {
      throw new IllegalStateException("the writer failed", failure);
    }
  }

  private void write() {
    try {
      while (going) {
        long start = System.nanoTime();
        writeBatch();
        batches.incrementAndGet();
        Unchecked.sleep(Duration.ofNanos(Math.max(0, start + batchNanos - System.nanoTime())));
      }
    } catch (RuntimeException e) {
      failure = e;
    }
  }

  private void writeBatch() {
    int key = random.nextInt(200);
    List<byte[]> commands =
        List.of(
            RespClient.encode("SELECT", DATABASES[random.nextInt(DATABASES.length)]),
            RespClient.encode("INCR", "n" + key),
            RespClient.encode("MULTI"),
            RespClient.encode("RPUSH", "l" + key, random.nextLong()),
            RespClient.encode("LTRIM", "l" + key, -20, -1),
            RespClient.encode("HINCRBY", "h" + key, random.nextInt(7), 1),
            RespClient.encode("EXEC"),
            RespClient.encode("ZINCRBY", "z" + key, 1.5, random.nextInt(5)),
            RespClient.encode("XADD", "x" + key, "MAXLEN", 5, "*", "f", DECOY),
            RespClient.encode("SET", "pad" + key % 8, padding));
    ByteArrayOutputStream batch = new ByteArrayOutputStream();
    commands.forEach(batch::writeBytes);
    client.sendRaw(batch.toByteArray());
    for (int i = 0; i < commands.size(); i++) {
      client.read();
    }
  }
}
