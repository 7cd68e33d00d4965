package dev.psyncrelay.archive;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.NoSuchFileException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.NavigableMap;
import java.util.Random;
import java.util.TreeMap;
import java.util.function.Consumer;

/** A bucket that lists out of order, and can be out of reach or lose its replies. */
final class MemoryBucket implements Bucket {
  final NavigableMap<String, byte[]> objects = new TreeMap<>();
  private final Random random;
  boolean down;
  boolean refusesDeletes;
  double lostReplies;
  int wholeListings;

  /** Runs once, while the next write hangs. */
  Runnable duringWrite = () -> {};

  MemoryBucket(Random random) {
    this.random = random;
  }

  private void request() throws IOException {
    if (down) {
      throw new IOException("the bucket is down");
    }
  }

  private void reply() throws IOException {
    if (random.nextDouble() < lostReplies) {
      throw new IOException("the reply was lost");
    }
  }

  @Override
  public void list(String folder, String after, Consumer<Entry> visitor) throws IOException {
    request();
    wholeListings += folder.equals(Names.ROOT) ? 1 : 0;
    List<String> keys = new ArrayList<>(objects.tailMap(after, false).keySet());
    keys.removeIf(key -> !key.startsWith(folder));
    Collections.shuffle(keys, random);
    keys.forEach(key -> visitor.accept(new Entry(key, objects.get(key).length)));
  }

  @Override
  public void read(Entry object, OutputStream to) throws IOException {
    request();
    if (!objects.containsKey(object.key())) {
      throw new NoSuchFileException(object.key());
    }
    to.write(objects.get(object.key()));
  }

  @Override
  public void write(String key, Body body) throws IOException {
    request();
    Runnable meanwhile = duringWrite;
    duringWrite = () -> {};
    meanwhile.run();
    byte[] bytes = body.open().readAllBytes();
    assertThat(objects.computeIfAbsent(key, absent -> bytes))
        .as("a second write of " + key)
        .isEqualTo(bytes);
    reply();
  }

  @Override
  public void delete(String key) throws IOException {
    request();
    if (refusesDeletes) {
      throw new IOException("access denied");
    }
    objects.remove(key);
    reply();
  }

  @Override
  public void close() {}
}
