package dev.psyncrelay.store;

import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.store.Lineage.Earlier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class LineageTest {
  private static final Lineage ABC = Lineage.of("a").continueAs("b", 100).continueAs("c", 200);

  @ParameterizedTest
  @CsvSource({
    "a, 0, true",
    "a, 100, true",
    "a, 101, false",
    "b, 50, true",
    "b, 200, true",
    "b, 201, false",
    "c, 50, true",
    "c, 9223372036854775807, true",
    "stranger, 0, false",
    "stranger, -9223372036854775808, false"
  })
  void coversAnIdUpToWhereItBranchedOff(String id, long offset, boolean covered) {
    assertThat(ABC.covers(id, offset)).isEqualTo(covered);
  }

  @Test
  void aRewindShortensEveryEarlierId() {
    assertThat(ABC.continueAs("d", 60).earlier())
        .containsExactly(new Earlier("a", 60), new Earlier("b", 60), new Earlier("c", 60));
  }

  @Test
  void anIdThatComesBackIsListedOnce() {
    Lineage back = ABC.continueAs("b", 150);
    assertThat(back.id()).isEqualTo("b");
    assertThat(back.earlier()).containsExactly(new Earlier("a", 100), new Earlier("c", 150));
  }

  @Test
  void onlyTheOldestIdsAreForgotten() {
    Lineage lineage = Lineage.of("0");
    for (int i = 1; i <= 257; i++) {
      lineage = lineage.continueAs(String.valueOf(i), i);
    }
    assertThat(lineage.knows("0")).isFalse();
    assertThat(lineage.sharedThrough("1")).hasValue(2);
  }
}
