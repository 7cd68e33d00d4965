package dev.psyncrelay.replication.follow;

import static dev.psyncrelay.replication.Views.server;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.config.Settings;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class AnnouncedVersionTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      # setting | the leaves' releases | the master's | announced
      auto  |              | 9.2.0     | 9.2.0
      auto  |              | 8.1.0     | 9.0.0
      auto  |              |           | 9.0.0
      auto  |              | 9.2.0-rc1 | 9.0.0
      auto  | 9.2.1        | 9.2.0     | 9.2.1
      auto  | 9.10.0 9.2.0 | 9.10.0    | 9.2.0
      auto  | 9.2.0 9.0.1  | 9.2.0     | 9.0.1
      auto  | 9.2.0 8.1.0  | 9.2.0     | 9.0.0
      8.0.0 | 9.2.0        | 9.2.0     | 8.0.0
      ""    | 9.2.0        | 9.2.0     | ''
      """)
  void autoIsTheNewestThatEveryLeafLoadsAndAtLeast9(
      String setting, @Nullable String leaves, @Nullable String master, String expected) {
    assertThat(
            AnnouncedVersion.choose(
                Settings.of("replica-announce-version " + setting),
                leaves == null ? List.of() : List.of(leaves.split(" ", -1)),
                server(master == null ? "" : "valkey_version:" + master)))
        .isEqualTo(expected);
  }
}
