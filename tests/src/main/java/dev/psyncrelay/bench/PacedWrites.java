package dev.psyncrelay.bench;

import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RespClient;
import java.io.ByteArrayOutputStream;
import java.util.HexFormat;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.locks.LockSupport;

/** A stream of a given rate, in SETs of 1 KB every millisecond. zstd halves their values. */
final class PacedWrites implements AutoCloseable {
  private static final long PERIOD_NANOS = 1_000_000;
  private static final int KEYS = 20_000;

  /** In hexadecimal and with the rest of its SET, this is 1,000 bytes. */
  private static final int RANDOM_BYTES = 482;

  private final CompletableFuture<Void> done;
  private volatile boolean stopped;

  PacedWrites(RedisServer master, int megabytesPerSecond) {
    done =
        CompletableFuture.runAsync(
            () -> run(master, megabytesPerSecond), job -> new Thread(job).start());
  }

  private void run(RedisServer master, int perBatch) {
    var random = new Random(1);
    byte[] value = new byte[RANDOM_BYTES];
    var batch = new ByteArrayOutputStream();
    try (RespClient client = master.connect()) {
      for (long due = System.nanoTime(); !stopped; due += PERIOD_NANOS) {
        batch.reset();
        for (int i = 0; i < perBatch; i++) {
          random.nextBytes(value);
          String key = "key:" + random.nextInt(KEYS);
          batch.writeBytes(RespClient.encode("SET", key, HexFormat.of().formatHex(value)));
        }
        LockSupport.parkNanos(due - System.nanoTime());
        client.sendRaw(batch.toByteArray());
        client.readBytes(perBatch * "+OK\r\n".length());
      }
    }
  }

  @Override
  public void close() {
    stopped = true;
    done.join();
  }
}
