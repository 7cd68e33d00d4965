package dev.psyncrelay.rdb;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.List;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.Size;

class SplitTest {
  @Property(seed = "2", tries = 500)
  void theResultIsTheSameHoweverTheBytesAreSplit(
      @ForAll @IntRange(max = 6) int server,
      @ForAll @Size(max = 2) List<@IntRange(max = 6000) Integer> flippedBits,
      @ForAll boolean resum,
      @ForAll @Size(min = 1, max = 20) List<@IntRange(min = 1, max = 40) Integer> readSizes)
      throws IOException {
    byte[] file = RdbBytes.writtenBy(RdbBytes.SERVERS.get(server));
    for (int bit : flippedBits) {
      file[bit / 8] ^= (byte) (1 << (bit % 8));
    }
    if (resum) {
      file = RdbBytes.resummed(file);
    }
    assertThat(everyResult(file, readSizes)).isEqualTo(everyResult(file, List.of(file.length)));
  }

  private static List<Object> everyResult(byte[] file, List<Integer> readSizes) throws IOException {
    List<Object> results = new ArrayList<>();
    try {
      results.add(RdbReader.check(split(file, readSizes), -1));
      results.add(RdbReader.inspect(split(file, readSizes), file.length));
      RdbReader.visitKeys(split(file, readSizes), -1, (database, hash) -> results.add(hash));
    } catch (RdbException e) {
      results.add(e.getMessage());
    }
    return results;
  }

  private static InputStream split(byte[] file, List<Integer> readSizes) {
    return new ByteArrayInputStream(file) {
      private int reads;

      @Override
      public synchronized int read(byte[] bytes, int offset, int length) {
        return super.read(
            bytes, offset, Math.min(length, readSizes.get(reads++ % readSizes.size())));
      }
    };
  }
}
