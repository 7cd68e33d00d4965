package dev.psyncrelay.bench;

import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RespClient;
import java.io.ByteArrayOutputStream;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;

/** SETs of random values on random keys, from several clients. */
record Load(int writes, int valueBytes, int pipeline, int clients, int keys) {
  private static final int REPLY_BYTES = "+OK\r\n".length();

  Load times(double factor) {
    return new Load((int) (writes * factor), valueBytes, pipeline, clients, keys);
  }

  /** Scales the keys along with the writes. */
  Load dataset(double factor) {
    return new Load(
        (int) (writes * factor), valueBytes, pipeline, clients, Math.max(1, (int) (keys * factor)));
  }

  void run(RedisServer master) {
    IntStream.range(0, clients)
        .mapToObj(
            seed ->
                CompletableFuture.runAsync(
                    () -> runClient(master, new Random(seed)), task -> new Thread(task).start()))
        .toList()
        .forEach(CompletableFuture::join);
  }

  private void runClient(RedisServer master, Random random) {
    byte[] value = new byte[valueBytes];
    var batch = new ByteArrayOutputStream();
    try (RespClient client = master.connect()) {
      for (int done = 0; done < writes / clients; done += pipeline) {
        random.nextBytes(value);
        batch.reset();
        for (int i = 0; i < pipeline; i++) {
          batch.writeBytes(RespClient.encode("SET", "key:" + random.nextInt(keys), value));
        }
        client.sendRaw(batch.toByteArray());
        if (client.readBytes(pipeline * REPLY_BYTES)[0] != '+') {
          throw new IllegalStateException("the master refused a write");
        }
      }
    }
  }
}
