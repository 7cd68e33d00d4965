package dev.psyncrelay.net.leaf;

import static dev.psyncrelay.net.leaf.WriteBudget.LARGEST_BYTES;
import static dev.psyncrelay.net.leaf.WriteBudget.RECORD_BYTES;
import static dev.psyncrelay.net.leaf.WriteBudget.TOTAL_BYTES;
import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class WriteBudgetTest {
  @Test
  void frozenLeavesHoldTheBudgetAndOneRecordEach() {
    var budget = new WriteBudget();
    int leaves = 1000;
    int held = 0;
    for (int i = 0; i < leaves; i++) {
      int bytes = budget.writeBytes();
      assertThat(bytes % RECORD_BYTES).isZero();
      budget.hold(bytes);
      held += bytes;
    }
    assertThat(held).isLessThan(TOTAL_BYTES + leaves * RECORD_BYTES);
    assertThat(budget.writeBytes()).isEqualTo(RECORD_BYTES);

    budget.release(held);
    assertThat(budget.writeBytes()).isEqualTo(LARGEST_BYTES);
  }
}
