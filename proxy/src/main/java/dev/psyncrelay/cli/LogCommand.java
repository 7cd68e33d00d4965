package dev.psyncrelay.cli;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.US_ASCII;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import dev.psyncrelay.cli.ToolArguments.UsageException;
import dev.psyncrelay.runtime.Logging;
import dev.psyncrelay.tools.StreamSource;
import dev.psyncrelay.tools.Until;
import dev.psyncrelay.tools.log.ArchiveLog;
import dev.psyncrelay.tools.log.FolderLog;
import dev.psyncrelay.tools.log.LogFilter;
import dev.psyncrelay.tools.log.LogScan;
import dev.psyncrelay.tools.log.LogSource;
import dev.psyncrelay.tools.log.TopTable;
import dev.psyncrelay.tools.remote.KeyPattern;
import dev.psyncrelay.tools.remote.KeyText;
import java.io.BufferedOutputStream;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintStream;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.commons.io.output.CloseShieldOutputStream;
import org.apache.commons.io.output.ProxyOutputStream;

/** {@code psync-relay log}: prints the writes of a stored log. */
final class LogCommand extends Tool {
  private static final String HELP =
      """
      Usage: psync-relay log FROM [--since-time T | --since-offset N] [--until-time T | --until-offset N] [--match GLOB] [--command NAME] [--db N] [--json] [--follow | --top]

      Prints the writes in the log: the time, the offsets before and after, the database and the command.
      It may run beside the relay.
        --since-time T, --until-time T   an age such as 20m or 1h30m, or a time as export takes it
        --since-offset N, --until-offset N
        --match GLOB     only commands that name such a key, and flushes
        --command NAME   only this command; commas may separate several
        --db N           only this database
        --json           an object a line, with whole values
        --follow         go on printing what arrives
        --top            show which commands and key prefixes filled the stream
        --previous       read the history that the last full sync replaced
        --branch NAME    read this branch of an archive
      """
          + SourceArguments.HELP;

  private static final int TOP_ROWS = 20;
  private static final Duration FOLDER_POLL = Duration.ofMillis(250);
  private static final Duration ARCHIVE_POLL = Duration.ofSeconds(10);

  private LogCommand(PrintStream out, PrintStream err) {
    super("log", HELP, out, err);
  }

  static int run(List<String> args, PrintStream out, PrintStream err) {
    return new LogCommand(out, err).main(args);
  }

  @Override
  int execute(List<String> args) throws UsageException, IOException {
    var arguments =
        new ToolArguments(
            args,
            Set.of("--json", "--follow", "--top", "--previous"),
            SourceArguments.options(
                "--branch",
                "--since-time",
                "--since-offset",
                "--until-time",
                "--until-offset",
                "--match",
                "--command",
                "--db"),
            0);
    Until since = SourceArguments.point(arguments, "--since", this::warn).orElse(new Until.End());
    Until until = SourceArguments.point(arguments, "--until", this::warn).orElse(new Until.End());
    boolean follow = arguments.has("--follow");
    if (follow && (arguments.has("--top") || !(until instanceof Until.End))) {
      throw new UsageException("--follow has no end, so it goes with neither --top nor --until");
    }
    if (isAfter(since, until)) {
      throw new UsageException("the span ends before it starts");
    }
    LogFilter filter = filter(arguments);
    boolean json = arguments.has("--json");
    boolean archived = SourceArguments.isArchive(arguments);
    try (ProgressBar bar = ProgressBar.on(err);
        StreamSource archive = archived ? openArchive(arguments) : null) {
      // A folder's log may start before its first snapshot, which a StreamSource leaves out.
      LogSource log =
          archive != null
              ? new ArchiveLog(archive, until)
              : FolderLog.open(
                  folder(arguments.required("--dir")), arguments.has("--previous"), this::warn);
      var scan =
          new LogScan(log, since, filter, follow ? (done, total) -> {} : bar::show, this::warn);
      var lines = new BufferedOutputStream(standardOutput(bar), 64 * 1024);
      try {
        if (arguments.has("--top")) {
          printTop(scan.count(until), json, lines);
          return OK;
        }
        scan.print(until, json, lines);
        while (follow) {
          lines.flush();
          LockSupport.parkNanos((archived ? ARCHIVE_POLL : FOLDER_POLL).toNanos());
          scan.catchUp();
          scan.print(until, json, lines);
        }
      } finally {
        lines.flush();
      }
    } catch (IOException e) {
      if (!"Broken pipe".equals(e.getMessage())) {
        throw e;
      }
    }
    return OK;
  }

  private StreamSource openArchive(ToolArguments arguments) throws UsageException, IOException {
    // The S3 client would log to standard output, among the lines.
    Logging.stop();
    return SourceArguments.open(arguments, this::warn);
  }

  private static boolean isAfter(Until since, Until until) {
    return (since instanceof Until.Time a
            && until instanceof Until.Time b
            && a.time().isAfter(b.time()))
        || (since instanceof Until.Offset c
            && until instanceof Until.Offset d
            && c.offset() > d.offset());
  }

  private static LogFilter filter(ToolArguments arguments) throws UsageException {
    return new LogFilter(
        arguments.optional("--match").map(KeyPattern::new).orElse(null),
        arguments.optional("--command").stream()
            .flatMap(names -> Stream.of(names.toUpperCase(Locale.ROOT).split(",")))
            .map(String::strip)
            .collect(Collectors.toSet()),
        new RemoteArguments(arguments).database());
  }

  /** A PrintStream would hide a closed pipe and a full disk. */
  @SuppressWarnings("ReferenceEquality") // only the process's own stream has a descriptor
  private OutputStream standardOutput(ProgressBar bar) {
    return new ProxyOutputStream(
        out == System.out ? new FileOutputStream(FileDescriptor.out) : out) {
      @Override
      protected void beforeWrite(int bytes) {
        bar.close();
      }
    };
  }

  private void printTop(TopTable table, boolean json, OutputStream lines) throws IOException {
    if (!table.isExact()) {
      warn("there were too many names to keep, so some figures are too low");
    }
    if (json) {
      try (JsonGenerator object =
          new JsonFactory().createGenerator(CloseShieldOutputStream.wrap(lines))) {
        object.writeStartObject();
        object.writeNumberField("count", table.total().count());
        object.writeNumberField("bytes", table.total().bytes());
        writeRows(object, "commands", table.commands());
        writeRows(object, "prefixes", table.prefixes());
        object.writeEndObject();
        object.writeRaw('\n');
      }
      return;
    }
    TopTable.Row total = table.total();
    String text =
        "%d commands, %s\n".formatted(total.count(), size(total.bytes()))
            + section("command", table.commands(), total)
            + section("key prefix", table.prefixes(), total);
    lines.write(text.getBytes(US_ASCII));
  }

  private static void writeRows(JsonGenerator object, String field, List<TopTable.Row> rows)
      throws IOException {
    object.writeArrayFieldStart(field);
    for (TopTable.Row row : leaders(rows)) {
      object.writeStartObject();
      object.writeStringField("name", KeyText.escape(row.name().getBytes(ISO_8859_1)));
      object.writeNumberField("count", row.count());
      object.writeNumberField("bytes", row.bytes());
      object.writeEndObject();
    }
    object.writeEndArray();
  }

  private static String section(String title, List<TopTable.Row> rows, TopTable.Row total) {
    var text = new StringBuilder("\n     bytes  share       count  share  " + title + "\n");
    for (TopTable.Row row : leaders(rows)) {
      text.append(
          String.format(
              Locale.ROOT,
              "%10s %5.1f%% %11d %5.1f%%  %s\n",
              size(row.bytes()),
              100.0 * row.bytes() / total.bytes(),
              row.count(),
              100.0 * row.count() / total.count(),
              KeyText.quote(row.name().getBytes(ISO_8859_1))));
    }
    return text.toString();
  }

  /** Those that lead by bytes, and then any others that lead by count. */
  private static List<TopTable.Row> leaders(List<TopTable.Row> rows) {
    return Stream.concat(
            rows.stream().limit(TOP_ROWS),
            rows.stream()
                .sorted(Comparator.comparingLong(TopTable.Row::count).reversed())
                .limit(TOP_ROWS))
        .distinct()
        .toList();
  }
}
