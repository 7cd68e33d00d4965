package dev.psyncrelay.monitoring.metrics;

import static dev.psyncrelay.monitoring.metrics.SampleStatus.everything;
import static dev.psyncrelay.monitoring.metrics.SampleStatus.online;
import static dev.psyncrelay.monitoring.metrics.SampleStatus.syncing;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.monitoring.status.DownstreamStatus.FailingLeaf;
import dev.psyncrelay.monitoring.status.LeafStatus;
import dev.psyncrelay.monitoring.status.RelayDetails;
import dev.psyncrelay.monitoring.status.Timings;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.stream.IntStream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.Chars;
import net.jqwik.api.constraints.Size;
import net.jqwik.api.constraints.StringLength;
import org.junit.jupiter.api.Test;

class MetricsTest {
  private final Metrics metrics = new Metrics(new Timings());

  /** The file also pins names and labels, which rules and dashboards elsewhere depend on. */
  @Test
  void eachFieldOfTheStatusGoesToItsMetric() throws IOException {
    var expected =
        new Scrape(Files.readString(Path.of("src/test/resources/metrics/everything.prom")));
    Map<String, Double> actual = Scrape.ofEveryMetric().values();
    actual.keySet().removeIf(name -> name.matches("(jvm|process)_(?!start).*"));
    actual.keySet().removeIf(name -> name.matches(".*_seconds_(bucket|count|sum|max).*"));
    assertThat(actual).isEqualTo(expected.values());
  }

  @Test
  void eachKindOfDurationFillsItsHistogramBeforeAndAfterTheFirstScrape() {
    var timings = new Timings();
    timings.fsync(3_000_000);
    timings.fetch(2_000_000_000L);
    var loaded = new Metrics(timings);
    timings.fsync(40_000_000);
    timings.fullSync(90_000_000_000L);
    timings.leafLag(0);
    timings.leafLag(7_000_000_000L);
    assertThat(Scrape.of(loaded, SampleStatus.fresh(), RelayDetails.NONE).values())
        .containsEntry("disk_fsync_duration_seconds_bucket{le=\"0.001\"}", 0.0)
        .containsEntry("disk_fsync_duration_seconds_bucket{le=\"0.005\"}", 1.0)
        .containsEntry("disk_fsync_duration_seconds_bucket{le=\"0.1\"}", 2.0)
        .containsEntry("disk_fsync_duration_seconds_max", 0.04)
        .containsEntry("fetch_duration_seconds_sum", 2.0)
        .containsEntry("downstream_full_sync_duration_seconds_sum", 90.0)
        .containsEntry("downstream_lag_seconds_bucket{le=\"5.0\"}", 1.0)
        .containsEntry("downstream_lag_seconds_count", 2.0);
  }

  @Test
  void aBusyKindIsBoundedBeforeTheFirstScrapeAndCrowdsOutNoOther() {
    var timings = new Timings();
    IntStream.range(0, 5000).forEach(timings::fsync);
    timings.fetch(1);
    var loaded = new Metrics(timings);
    IntStream.range(0, 5000).forEach(timings::leafLag);
    assertThat(Scrape.of(loaded, SampleStatus.fresh(), RelayDetails.NONE).values())
        .containsEntry("disk_fsync_duration_seconds_count", 1024.0)
        .containsEntry("fetch_duration_seconds_count", 1.0)
        .containsEntry("downstream_lag_seconds_count", 5000.0);
  }

  @Test
  void allNamesShareThePrefix() {
    assertThat(Scrape.ofEveryMetric().text().lines())
        .anyMatch(line -> line.startsWith("psync_relay_jvm_memory_used_bytes{area=\"heap\"} "))
        .allMatch(line -> line.matches("(# (HELP|TYPE) )?psync_relay_.*"));
  }

  @Test
  void whatIsUnknownIsLeftOutRatherThanZero() {
    scrape(syncing(1, "a"));
    Map<String, Double> values =
        Scrape.of(metrics, SampleStatus.fresh(), RelayDetails.NONE).values();
    assertThat(values)
        .containsEntry("ready", 0.0)
        .containsEntry("snapshot_available", 0.0)
        .containsEntry("upstream_down_seconds", 5.0);
    assertThat(values.keySet())
        .noneMatch(
            name ->
                name.matches(
                    "(leaf|backlog|history|snapshot_age|upstream_(lag|outage|silent|info)|fetch_info|wipe_guard_held).*"));
  }

  @Test
  void aLagOfZeroIsNotShownWhileTheLinkIsDown() {
    var lastReading = new RelayDetails("", false, OptionalLong.of(0), OptionalLong.empty(), "");
    assertThat(Scrape.of(metrics, SampleStatus.fresh(), lastReading).values())
        .containsEntry("upstream_up", 0.0)
        .doesNotContainKey("upstream_lag_bytes");
  }

  @Test
  void seriesGoWithTheirLeafAndReturnWithIt() {
    assertThat(scrape(syncing(1, "a"), online(2, "b")))
        .containsKeys("leaf_sync_sent_bytes{leaf=\"a:7000\"}", "leaf_lag_bytes{leaf=\"b:7000\"}");
    assertThat(scrape(online(1, "a")).keySet())
        .contains("leaf_state{leaf=\"a:7000\",state=\"online\"}")
        .noneMatch(
            name ->
                name.contains("b:7000")
                    || name.startsWith("leaf_sync")
                    || name.contains("a:7000\",state=\"snapshot"));
    assertThat(scrape().keySet()).noneMatch(name -> name.startsWith("leaf_"));
    assertThat(scrape(online(3, "b"))).containsEntry("leaf_lag_bytes{leaf=\"b:7000\"}", 3.0);
  }

  @Test
  void linksWithOneAddressKeepTheirOwnSeries() {
    assertThat(scrape(online(6, "a"), online(5, "a")))
        .containsEntry("leaf_lag_bytes{leaf=\"a:7000\"}", 5.0)
        .containsEntry("leaf_lag_bytes{leaf=\"a:7000#2\"}", 6.0);
    assertThat(scrape(online(6, "a"), online(7, "a"), online(8, "a")))
        .containsEntry("leaf_lag_bytes{leaf=\"a:7000#2\"}", 6.0)
        .containsEntry("leaf_lag_bytes{leaf=\"a:7000\"}", 7.0)
        .containsEntry("leaf_lag_bytes{leaf=\"a:7000#3\"}", 8.0);
  }

  @Test
  void leavesPastTheLimitAreCountedAndListedWhenAPlaceIsFree() {
    LeafStatus[] leaves =
        IntStream.rangeClosed(0, LeafLabels.MAX_LISTED)
            .mapToObj(id -> online(id, "h" + id))
            .toArray(LeafStatus[]::new);
    String last = "leaf_lag_bytes{leaf=\"h" + LeafLabels.MAX_LISTED + ":7000\"}";
    assertThat(scrape(leaves))
        .containsEntry("downstream_leaves{state=\"online\"}", (double) leaves.length)
        .containsEntry("downstream_unlisted_leaves", 1.0)
        .doesNotContainKey(last);
    assertThat(scrape(Arrays.copyOfRange(leaves, 1, leaves.length)))
        .containsEntry("downstream_unlisted_leaves", 0.0)
        .containsKey(last);
  }

  @Test
  void anAnnouncedNameCannotForgeASeries() {
    assertThat(scrape(online(1, "x\"} 1\npsync_relay_ready 0\\")))
        .containsEntry("ready", 1.0)
        .containsKey("leaf_lag_bytes{leaf=\"x\\\"} 1\uFFFDpsync_relay_ready 0\\\\:7000\"}");
  }

  @Test
  void longNamesAreCutAndStayApart() {
    String host = "h".repeat(10_000);
    assertThat(scrape(online(1, host + "a"), online(2, host + "b")).keySet())
        .filteredOn(name -> name.startsWith("leaf_lag_bytes"))
        .hasSize(2)
        .allMatch(name -> name.length() < 320);
  }

  @Test
  void failingLeavesThatReadAlikeShareOneSeries() {
    var status = everything(List.of(), new FailingLeaf("a\n", 4), new FailingLeaf("a\r", 3));
    assertThat(Scrape.of(metrics, status, RelayDetails.NONE).values())
        .containsEntry("leaf_failed_syncs{leaf=\"a\uFFFD\"}", 4.0);
  }

  @Property(tries = 50, seed = "1")
  void everyLeafHasItsOwnSeriesWhateverItAnnounces(
      @ForAll @Size(max = 20)
          List<
                  @StringLength(max = 2)
                  @Chars({'"', '\\', '\n', '\0', '#', ':', '?', '\uD800', '\uDC00', 'a'}) String>
              hosts) {
    var leaves = new ArrayList<LeafStatus>();
    hosts.forEach(host -> leaves.add(online(leaves.size(), host)));
    assertThat(scrape(leaves.toArray(LeafStatus[]::new)).keySet())
        .filteredOn(name -> name.startsWith("leaf_lag_bytes"))
        .hasSameSizeAs(hosts);
  }

  private Map<String, Double> scrape(LeafStatus... leaves) {
    return Scrape.of(metrics, everything(List.of(leaves)), RelayDetails.NONE).values();
  }
}
