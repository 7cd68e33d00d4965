package dev.psyncrelay.cli;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import dev.psyncrelay.cli.ToolArguments.UsageException;
import dev.psyncrelay.tools.StreamSource;
import java.io.IOException;
import java.io.PrintStream;
import java.io.StringWriter;
import java.util.List;
import java.util.Set;

/** {@code psync-relay points}: lists what can be restored. */
final class PointsCommand extends Tool {
  private static final String HELP =
      """
      Usage: psync-relay points FROM [--json]
      Lists the ranges of time and offsets that export can restore, the latest branch first.
      """
          + SourceArguments.HELP;

  private PointsCommand(PrintStream out, PrintStream err) {
    super("points", HELP, out, err);
  }

  static int run(List<String> args, PrintStream out, PrintStream err) {
    return new PointsCommand(out, err).main(args);
  }

  @Override
  int execute(List<String> args) throws UsageException, IOException {
    var arguments = new ToolArguments(args, Set.of("--json"), SourceArguments.options(), 0);
    List<StreamSource.Line> lines;
    try (StreamSource source = SourceArguments.open(arguments, this::warn)) {
      lines = source.lines();
    }
    if (arguments.has("--json")) {
      out.println(json(lines));
    } else {
      print(lines, out);
    }
    return OK;
  }

  static void print(List<StreamSource.Line> lines, PrintStream out) {
    if (lines.isEmpty()) {
      out.println("Nothing can be restored yet.");
    }
    for (StreamSource.Line line : lines) {
      out.println(
          "branch %s, replication id %s, %s"
              .formatted(line.name(), line.replicationId(), line.origin()));
      String between = "";
      for (StreamSource.Range range : line.ranges()) {
        out.print(between);
        out.println(
            "  %s to %s, offsets %d to %d, %d snapshot%s"
                .formatted(
                    range.first().time(),
                    range.last().time(),
                    range.first().offset(),
                    range.last().offset(),
                    range.snapshots(),
                    range.snapshots() == 1 ? "" : "s"));
        between = "  gap\n";
      }
      if (line.ranges().isEmpty()) {
        out.println("  no whole snapshot, so nothing can be restored");
      }
    }
  }

  private static String json(List<StreamSource.Line> lines) throws IOException {
    var text = new StringWriter();
    try (JsonGenerator json = new JsonFactory().createGenerator(text)) {
      json.writeStartObject();
      json.writeArrayFieldStart("branches");
      for (StreamSource.Line line : lines) {
        json.writeStartObject();
        json.writeStringField("name", line.name());
        json.writeStringField("replication_id", line.replicationId());
        json.writeStringField("origin", line.origin());
        json.writeArrayFieldStart("ranges");
        for (StreamSource.Range range : line.ranges()) {
          json.writeStartObject();
          json.writeStringField("first_time", range.first().time().toString());
          json.writeStringField("last_time", range.last().time().toString());
          json.writeNumberField("first_offset", range.first().offset());
          json.writeNumberField("last_offset", range.last().offset());
          json.writeNumberField("snapshots", range.snapshots());
          json.writeEndObject();
        }
        json.writeEndArray();
        json.writeEndObject();
      }
      json.writeEndArray();
      json.writeEndObject();
    }
    return text.toString();
  }
}
