package dev.psyncrelay.monitoring.http;

import static dev.psyncrelay.monitoring.metrics.SampleStatus.NOW_MILLIS;
import static dev.psyncrelay.monitoring.metrics.SampleStatus.everything;
import static dev.psyncrelay.monitoring.metrics.SampleStatus.online;
import static dev.psyncrelay.monitoring.metrics.SampleStatus.syncing;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import dev.psyncrelay.monitoring.metrics.SampleStatus;
import dev.psyncrelay.monitoring.status.DownstreamStatus.FailingLeaf;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.RelayDetails;
import dev.psyncrelay.monitoring.status.RelayStatus;
import dev.psyncrelay.monitoring.status.Removal;
import dev.psyncrelay.monitoring.status.Removals;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class StatusJsonTest {
  private final LagSeries lag = new LagSeries();

  /** The file also pins the field names, which scripts depend on. */
  @Test
  void eachFieldOfTheStatusIsWritten() throws IOException {
    var status =
        everything(List.of(online(1, "near"), syncing(2, "new")), new FailingLeaf("old:7000", 3));
    lag.record(status, NOW_MILLIS - 1000);
    byte[] expected = Files.readAllBytes(Path.of("src/test/resources/http/everything.json"));
    assertThat(fields(status)).isEqualTo(flatten(expected));
  }

  @Test
  void missingPartsAreNull() throws IOException {
    Map<String, String> fields = fields(SampleStatus.fresh(), RelayDetails.NONE, List.of());
    for (String path :
        List.of("/history", "/hold", "/fetch/running", "/upstream/master", "/upstream/lag_bytes")) {
      assertThat(fields).containsEntry(path, "null");
    }
  }

  @Test
  void anAnnouncedNameStaysOneString() throws IOException {
    String host = "\"}],\\\n\0</script>é\uD83D\uDE00\uD800";
    assertThat(fields(everything(List.of(online(1, host)))))
        .containsEntry("/downstream/leaves/0/address", host + ":7000");
  }

  @Test
  void theLagSeriesKeepsTheLatestPointsWithTheirWorstAndMedian() {
    var status = everything(List.of(online(900, "a"), online(1, "b"), online(500, "c")));
    for (int at = 0; at <= LagSeries.MAX_POINTS; at++) {
      lag.record(status, at);
    }
    assertThat(lag.points())
        .hasSize(LagSeries.MAX_POINTS)
        .startsWith(new LagSeries.Point(1, true, 7000, 900, 500, 9000, 5000));
  }

  @Test
  void theWaitForAnAcknowledgementIsNotLag() throws IOException {
    var status = everything(List.of(online(110, "a")));
    lag.record(status, 0);
    assertThat(fields(status))
        .containsEntry("/downstream/leaves/0/keeps_up", "true")
        .containsEntry("/downstream/leaves/0/lag_ms", "1100")
        .containsEntry("/lag/0/worst_lag_ms", "0")
        .containsEntry("/lag/0/worst_lag_bytes", "0");
    assertThat(fields(everything(List.of(online(150, "a")))))
        .containsEntry("/downstream/leaves/0/keeps_up", "false");
  }

  @Test
  void aGoneLeafsTimeLeftFollowsTheLastMinutesRate() throws IOException {
    // The stream is idle for four minutes, and then brings 500 bytes a second.
    var points =
        IntStream.range(0, LagSeries.MAX_POINTS)
            .mapToObj(
                step ->
                    new LagSeries.Point(
                        step * LagSeries.STEP_MILLIS,
                        true,
                        Math.max(0, step - 119) * 1000L,
                        0,
                        0,
                        0,
                        0))
            .toList();
    assertThat(fields(everything(List.of()), RelayDetails.NONE, points))
        .containsEntry("/gone_leaves/0/resume_bytes_left", "6000")
        .containsEntry("/gone_leaves/0/resume_ms_left", "12000")
        .containsEntry("/gone_leaves/1/resume_ms_left", "null");
  }

  private Map<String, String> fields(RelayStatus status) throws IOException {
    return fields(status, SampleStatus.DETAILS, lag.points());
  }

  private static Map<String, String> fields(
      RelayStatus status, RelayDetails details, List<LagSeries.Point> points) throws IOException {
    var out = new ByteArrayOutputStream();
    var events = List.of(new Events.Event(NOW_MILLIS - 9000, true, "something happened"));
    var burst = new Removal.Timed(new Removal("UNLINK", 200, 1600, 1900), NOW_MILLIS - 5000);
    var removals = new Removals("/it's data", List.of(burst));
    StatusJson.write(status, details, points, events, removals, NOW_MILLIS, out);
    return flatten(out.toByteArray());
  }

  /** Each value by its JSON pointer. */
  private static Map<String, String> flatten(byte[] json) throws IOException {
    var fields = new LinkedHashMap<String, String>();
    try (JsonParser parser = new JsonFactory().createParser(json)) {
      while (parser.nextToken() != null) {
        if (parser.currentToken().isScalarValue()) {
          fields.put(parser.getParsingContext().pathAsPointer().toString(), parser.getText());
        }
      }
    }
    return fields;
  }
}
