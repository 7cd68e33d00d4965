package dev.psyncrelay.replication.history;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import dev.psyncrelay.rdb.KeyHasher;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class KeySampleTest {
  private static final int CAPACITY = 4096;

  private final KeySample sample = new KeySample(CAPACITY);

  @Test
  void isExactUpToItsCapacity() {
    keys(0, CAPACITY).forEach(key -> sample.add(0, key));
    keys(0, CAPACITY).forEach(key -> sample.add(0, key));
    assertThat(sample.estimate()).isEqualTo(CAPACITY);
  }

  @Test
  void followsGrowthAndRemovalFarPastItsCapacity() {
    keys(0, 200_000).forEach(key -> sample.add(0, key));
    assertThat(sample.estimate()).isCloseTo(200_000, withinPercentage(5)).isNotEqualTo(200_000);

    keys(0, 180_000).forEach(key -> sample.remove(0, key));
    assertThat(sample.estimate()).isCloseTo(20_000, withinPercentage(15));

    keys(180_000, 199_999).forEach(key -> sample.remove(0, key));
    assertThat(sample.estimate()).isBetween(1L, 64L);
  }

  @Test
  void isExactAgainOnceTheLargeDatabaseIsFlushed() {
    keys(0, 10).forEach(key -> sample.add(1, key));
    keys(0, 50_000).forEach(key -> sample.add(0, key));
    sample.flush(0);
    keys(0, 4000).forEach(key -> sample.add(0, key));
    assertThat(sample.estimate()).isEqualTo(4010);
  }

  @Test
  void keysOfMergedDatabasesCountSeparatelyAndOutliveAFlush() {
    sample.add(KeySample.MAX_DATABASES, 1);
    sample.add(KeySample.MAX_DATABASES + 1, 1);
    sample.flush(KeySample.MAX_DATABASES);
    assertThat(sample.estimate()).isEqualTo(2);
  }

  private static LongStream keys(int from, int to) {
    return IntStream.range(from, to)
        .mapToLong(
            number -> {
              byte[] name = ("key:" + number).getBytes(US_ASCII);
              KeyHasher hasher = new KeyHasher();
              hasher.update(name, 0, name.length);
              return hasher.hash();
            });
  }
}
