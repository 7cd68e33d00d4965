package dev.psyncrelay.replication.history;

import static dev.psyncrelay.protocol.StoredHistory.resp;
import static dev.psyncrelay.replication.Views.history;
import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.runtime.ManualTime;
import dev.psyncrelay.store.ClockedStore;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.LogWriter;
import dev.psyncrelay.store.Store;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Each test starts with a relay that is live, and has just received one command. */
class LatenessTest {
  private static final byte[] COMMAND = resp("PING").getBytes(US_ASCII);

  private final ManualTime time = new ManualTime();
  private Store store;
  private History history;
  private LogWriter writer;
  private Lateness lateness;
  private long first;

  @BeforeEach
  void followLive(@TempDir Path dir) throws IOException {
    store = ClockedStore.open(dir, () -> Instant.ofEpochMilli(time.millis()));
    history = store.begin("a".repeat(40), 1000);
    writer = store.openWriter(history);
    lateness = new Lateness(history.log(), time, "");
    lateness.end();
    first = receive();
  }

  @AfterEach
  void close() throws IOException {
    store.close();
  }

  @Test
  void whatArrivesLiveIsLateAfterTenSeconds() {
    time.pass(10_000);
    assertThat(lateThrough()).isEqualTo(1000);
    time.pass(1);
    assertThat(lateThrough()).isEqualTo(first);
  }

  @ParameterizedTest
  @CsvSource({"10000, 0, false", "10001, 0, true", "6000, 4000, false", "6000, 4001, true"})
  void aCatchUpIsAsOldAsTheOutageAndDelaysAddUp(long outage, long later, boolean late)
      throws IOException {
    long missed = catchUpAfter(outage);
    time.pass(later);
    assertThat(lateThrough()).isEqualTo(late ? missed : 1000);
  }

  @Test
  void whatFollowsACatchUpIsLive() throws IOException {
    long missed = catchUpAfter(60_000);
    receive();
    assertThat(lateness.liveFrom()).isEqualTo(missed);
    assertThat(lateThrough()).isEqualTo(missed);
  }

  @Test
  void aCatchUpStaysOldAcrossARestart() throws IOException {
    long missed = catchUpAfter(60_000);
    lateness = new Lateness(history.log(), time, lateness.note());
    assertThat(lateThrough()).isEqualTo(missed);
  }

  @Test
  void soDoesOneThatTheRestartCutShort() throws IOException {
    lateness.fallBehind(first);
    String note = lateness.note();
    time.pass(60_000);
    receive();
    lateness = new Lateness(history.log(), time, note);
    assertThat(lateness.isBehind()).isTrue();
    long rest = receive();
    assertThat(lateThrough()).isEqualTo(rest);
  }

  @ParameterizedTest
  @CsvSource({"0, 2000, false", "0, 2001, true", "1, 0, true"})
  void itHasCaughtUpWithAllThatTheUpstreamHadAMomentAgo(long lacks, long millis, boolean behind) {
    lateness.fallBehind(first);
    lateness.endIfCaughtUp();
    assertThat(lateness.awaitedOffset()).isEmpty();
    lateness.onUpstreamAt(first + lacks, time.millis());
    assertThat(lateness.awaitedOffset()).hasValue(first + lacks);
    time.pass(millis);
    lateness.endIfCaughtUp();
    assertThat(lateness.isBehind()).isEqualTo(behind);
  }

  @Test
  void fallingBehindClosesTheHorizonsForGood() throws IOException {
    Horizon ofLeaves = lateness.horizonAfter(first);
    Horizon ofRelays = lateness.horizonForRelays();
    assertThat(List.of(ofLeaves, ofRelays)).allMatch(Horizon::isOpen);
    long missed = catchUpAfter(1);
    assertThat(List.of(ofLeaves, ofRelays)).allMatch(horizon -> horizon.offset() == first);
    assertThat(lateness.horizonAfter(missed - 1)).isNull();
    assertThat(lateness.horizonAfter(missed).isOpen()).isTrue();
  }

  @Test
  void aDropOfSlotsStopsLeavesButNotRelays() {
    Horizon ofLeaves = lateness.horizonAfter(first);
    Horizon ofRelays = lateness.horizonForRelays();
    lateness.onSlotDrop(first + 50);
    assertThat(ofLeaves.offset()).isEqualTo(first);
    assertThat(ofRelays.isOpen()).isTrue();
    assertThat(lateness.horizonAfter(first + 49)).isNull();
    assertThat(lateness.horizonAfter(first + 50).isOpen()).isTrue();
  }

  private long catchUpAfter(long outageMillis) throws IOException {
    lateness.fallBehind(history.log().lastOffset());
    time.pass(outageMillis);
    long missed = receive();
    lateness.onUpstreamAt(missed, time.millis());
    lateness.endIfCaughtUp();
    return missed;
  }

  private long receive() throws IOException {
    assertThat(writer.append(ByteBuffer.wrap(COMMAND), true, 1 << 20)).isTrue();
    return history.log().lastOffset();
  }

  private long lateThrough() {
    return lateness.olderThrough(Lateness.TOLERATED);
  }
}
