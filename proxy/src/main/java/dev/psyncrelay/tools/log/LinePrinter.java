package dev.psyncrelay.tools.log;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.psyncrelay.protocol.CommandReader;
import dev.psyncrelay.tools.log.LogScan.Hit;
import dev.psyncrelay.tools.remote.KeyText;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.time.Instant;
import java.time.format.DateTimeFormatter;
import java.time.format.DateTimeFormatterBuilder;
import java.util.Arrays;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * Prints commands. It reads each again behind the scan, because a command can be larger than the
 * heap, and its last key may be the one that matches.
 */
final class LinePrinter implements AutoCloseable {
  private static final int TEXT_ARGUMENTS = 32;
  private static final int TEXT_ARGUMENT_BYTES = 200;

  /** Reading on through a gap of this size is cheaper than opening the log again. */
  private static final long LONGEST_SKIP_BYTES = 2 << 20;

  private static final DateTimeFormatter TIME =
      new DateTimeFormatterBuilder().appendInstant(3).toFormatter(Locale.ROOT);

  private final LogSource log;
  private final boolean json;
  private final OutputStream out;
  private final OutputStream jsonText;
  private InputStream in = InputStream.nullInputStream();
  private @Nullable CommandReader reader;
  private long lastMillis = -1;
  private String lastTime = "";

  LinePrinter(LogSource log, boolean json, OutputStream out) {
    this.log = log;
    this.json = json;
    this.out = out;
    jsonText = new JsonText(out);
  }

  void print(Hit hit) throws IOException {
    if (json) {
      printJson(hit, argumentsOf(hit));
    } else {
      printText(hit, argumentsOf(hit));
    }
  }

  private CommandReader argumentsOf(Hit hit) throws IOException {
    CommandReader again = reader;
    if (again == null || hit.start() - again.finishCommand() > LONGEST_SKIP_BYTES) {
      in.close();
      in = log.openAfter(hit.start());
      again = new CommandReader(in, hit.start(), log.lastOffset(), OutputStream.nullOutputStream());
      reader = again;
    }
    while (again.nextCommand() != null) {
      if (again.offsetBeforeCommand() == hit.start()) {
        return again;
      }
    }
    throw new IOException("the log was rewound meanwhile; try again");
  }

  private void printText(Hit hit, CommandReader arguments) throws IOException {
    var line = new StringBuilder(timeOf(hit));
    line.append(' ').append(hit.offsetBefore()).append("..").append(hit.lastOffset());
    line.append(" db").append(hit.database() == LogSource.UNKNOWN_DATABASE ? "?" : hit.database());
    line.append(' ').append(KeyText.quote(hit.name().getBytes(ISO_8859_1)));
    for (int i = 0; i < TEXT_ARGUMENTS && arguments.hasArgument(); i++) {
      line.append(' ').append(KeyText.quote(arguments.nextBytes(TEXT_ARGUMENT_BYTES)));
      if (arguments.argumentBytes() > TEXT_ARGUMENT_BYTES) {
        line.append("...(").append(arguments.argumentBytes()).append(" bytes)");
      }
    }
    if (arguments.hasArgument()) {
      line.append(" ...(").append(arguments.argumentsLeft()).append(" more)");
    }
    write(line.append('\n').toString());
  }

  private void printJson(Hit hit, CommandReader arguments) throws IOException {
    write("{\"time\":\"" + timeOf(hit) + "\",\"offset\":" + hit.lastOffset());
    write(",\"offset_before\":" + hit.offsetBefore());
    write(",\"db\":" + (hit.database() == LogSource.UNKNOWN_DATABASE ? "null" : hit.database()));
    write(",\"command\":\"");
    jsonText.write(hit.name().getBytes(ISO_8859_1));
    write("\",\"args\":[");
    while (arguments.hasArgument()) {
      write("\"");
      arguments.copyArgument(jsonText);
      write(arguments.hasArgument() ? "\"," : "\"");
    }
    write("]}\n");
  }

  private String timeOf(Hit hit) throws IOException {
    long millis = log.arrivalMillis(hit.lastOffset());
    if (millis != lastMillis) {
      lastMillis = millis;
      lastTime = TIME.format(Instant.ofEpochMilli(millis));
    }
    return lastTime;
  }

  private void write(String text) throws IOException {
    out.write(text.getBytes(US_ASCII));
  }

  @Override
  public void close() throws IOException {
    in.close();
  }

  /** Writes bytes as the inside of a JSON string that holds their {@link KeyText#escape}. */
  private static final class JsonText extends OutputStream {
    private final OutputStream out;

    JsonText(OutputStream out) {
      this.out = out;
    }

    @Override
    public void write(int oneByte) throws IOException {
      write(new byte[] {(byte) oneByte}, 0, 1);
    }

    @Override
    public void write(byte[] bytes, int from, int length) throws IOException {
      String text = KeyText.escape(Arrays.copyOfRange(bytes, from, from + length));
      out.write(text.replace("\\", "\\\\").replace("\"", "\\\"").getBytes(US_ASCII));
    }
  }
}
