package dev.psyncrelay.monitoring.http;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import dev.psyncrelay.monitoring.status.DownstreamStatus.DropReason;
import dev.psyncrelay.monitoring.status.DownstreamStatus.GoneLeaf;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.Figure;
import dev.psyncrelay.monitoring.status.Figures;
import dev.psyncrelay.monitoring.status.HistoryStatus;
import dev.psyncrelay.monitoring.status.RelayDetails;
import dev.psyncrelay.monitoring.status.RelayStatus;
import dev.psyncrelay.monitoring.status.Removal;
import dev.psyncrelay.monitoring.status.Removals;
import dev.psyncrelay.monitoring.status.StatusFigures;
import dev.psyncrelay.runtime.EnumNames;
import java.io.IOException;
import java.io.OutputStream;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/** The body of {@code /status}: the {@link StatusFigures}, then what only the page needs. */
final class StatusJson {
  private static final JsonFactory FACTORY = new JsonFactory();

  /** Writes the members of one object. */
  private interface Members<T> {
    void write(T value) throws IOException;
  }

  private final JsonGenerator json;

  private StatusJson(JsonGenerator json) {
    this.json = json;
  }

  static void write(
      RelayStatus status,
      RelayDetails details,
      List<LagSeries.Point> lag,
      List<Events.Event> events,
      Removals removals,
      long nowMillis,
      OutputStream out)
      throws IOException {
    try (JsonGenerator json = FACTORY.createGenerator(out)) {
      var writer = new StatusJson(json);
      json.writeStartObject();
      json.writeNumberField("now_ms", nowMillis);
      writer.members(StatusFigures.of(Figures.Output.JSON, status, details, nowMillis));
      double rate = LagSeries.streamBytesPerSecond(lag);
      writer.array(
          "gone_leaves",
          status.downstream().goneLeaves(),
          leaf -> writer.goneLeaf(leaf, status.history(), rate));
      writer.array("removals", removals.recent(), one -> writer.removal(one, removals));
      writer.array("lag", lag, writer::point);
      writer.array("events", events, writer::event);
      json.writeEndObject();
      json.writeRaw('\n');
    }
  }

  private void members(Figures figures) throws IOException {
    for (Figure figure : figures) {
      member(figure.name(), figure.value());
    }
  }

  private void member(String name, @Nullable Object value) throws IOException {
    if (value instanceof Figures group) {
      json.writeObjectFieldStart(name);
      members(group);
      json.writeEndObject();
    } else if (value instanceof Figures.Items<?> items) {
      array(name, items);
    } else if (value instanceof Map<?, ?> byReason) {
      json.writeObjectFieldStart(name);
      for (var count : byReason.entrySet()) {
        member(EnumNames.label((Enum<?>) count.getKey()), count.getValue());
      }
      json.writeEndObject();
    } else {
      json.writeObjectField(name, value instanceof Enum<?> word ? EnumNames.label(word) : value);
    }
  }

  private void goneLeaf(GoneLeaf leaf, @Nullable HistoryStatus history, double bytesPerSecond)
      throws IOException {
    // A leaf that was dropped to be reloaded gets a full sync, wherever its offset is.
    OptionalLong room =
        history == null || leaf.reason() == DropReason.UNSAFE_REPLAY
            ? OptionalLong.empty()
            : history.bytesUntilTooOld(leaf.replicationId(), leaf.offset());
    member("address", leaf.name());
    member("reason", leaf.reason());
    member("since_at_ms", leaf.sinceAtMillis());
    member("offset", leaf.offset());
    member("can_resume", room.isPresent());
    member("resume_bytes_left", room.isPresent() ? room.getAsLong() : null);
    member(
        "resume_ms_left",
        room.isPresent() && bytesPerSecond > 0
            ? Math.round(1000.0 * room.getAsLong() / bytesPerSecond)
            : null);
  }

  private void removal(Removal.Timed timed, Removals all) throws IOException {
    Removal removal = timed.removal();
    member("at_ms", timed.atMillis() == 0 ? null : timed.atMillis());
    member("command", removal.command());
    member("keys", removal.isFlush() ? null : removal.keys());
    member("offset_before", removal.offsetBefore());
    member("log_command", all.logCommand(removal));
  }

  private void point(LagSeries.Point point) throws IOException {
    json.writeNumberField("at_ms", point.atMillis());
    json.writeBooleanField("streaming", point.streaming());
    json.writeNumberField("received_bytes", point.receivedBytes());
    json.writeNumberField("worst_lag_bytes", point.worstLagBytes());
    json.writeNumberField("median_lag_bytes", point.medianLagBytes());
    json.writeNumberField("worst_lag_ms", point.worstLagMillis());
    json.writeNumberField("median_lag_ms", point.medianLagMillis());
  }

  private void event(Events.Event event) throws IOException {
    json.writeNumberField("at_ms", event.atMillis());
    json.writeBooleanField("warning", event.warning());
    json.writeStringField("message", event.message());
  }

  private <T> void array(String name, Figures.Items<T> items) throws IOException {
    array(name, items.all(), item -> members(items.figures().apply(item)));
  }

  private <T> void array(String name, List<T> values, Members<T> members) throws IOException {
    json.writeArrayFieldStart(name);
    for (T value : values) {
      json.writeStartObject();
      members.write(value);
      json.writeEndObject();
    }
    json.writeEndArray();
  }
}
