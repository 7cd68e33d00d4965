package dev.psyncrelay.rdb;

import static org.assertj.core.api.Assertions.assertThat;

import com.code_intelligence.jazzer.junit.FuzzTest;
import dev.psyncrelay.rdb.RdbReport.TypeUsage;
import java.io.IOException;

/**
 * Replays its inputs in an ordinary build, and searches for new ones with {@code JAZZER_FUZZ=1}.
 */
class RdbFuzzTest {
  @FuzzTest(maxDuration = "45s")
  void anyBytesGiveASummaryOrAPositionInTheFile(byte[] file) throws IOException {
    read(file);
    if (file.length > 8) {
      // The fuzzer cannot guess a checksum.
      read(RdbBytes.resummed(file));
    }
  }

  private static void read(byte[] file) throws IOException {
    try {
      RdbSummary checked = RdbBytes.check(file);
      assertThat(checked.bytes()).isEqualTo(file.length);
      assertThat(checked.warning().isEmpty()).isEqualTo(checked.inspected());
      assertThat(checked.keysAtLeast()).isNotNegative();
      RdbReport report = RdbBytes.inspect(file);
      // Only the fuller read expands key names, so it may stop where the check does not.
      if (report.summary().inspected()) {
        assertThat(report.summary()).isEqualTo(checked);
        assertThat(report.types().stream().mapToLong(TypeUsage::keys).sum())
            .isEqualTo(checked.keys());
      }
    } catch (RdbException e) {
      assertThat(e.position()).isBetween(0L, (long) file.length);
    }
  }
}
