package dev.psyncrelay.archive;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HexFormat;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The stream after one offset and through another, both of which end a command outside MULTI. The
 * object holds its {@link Arrivals} and then the stream as one zstd frame.
 *
 * @param streamCrc the CRC-32C of the stream's bytes, which a relay compares with its own log
 */
record LogObject(Run run, Span span, int streamCrc, int storedCrc, long bytes) implements Stored {
  private static final Pattern FORM =
      Pattern.compile(
          String.join("-", Names.NUMBER, Names.NUMBER, Names.TIME, Names.TIME, Names.HEX, Names.HEX)
              + "\\.zst");

  static @Nullable LogObject parse(Run run, String file, long bytes) {
    Matcher m = FORM.matcher(file);
    return m.matches()
        ? new LogObject(
            run,
            new Span(
                Long.parseLong(m.group(2)),
                Long.parseLong(m.group(1)),
                Names.millis(m.group(3)),
                Names.millis(m.group(4))),
            HexFormat.fromHexDigits(m.group(5)),
            HexFormat.fromHexDigits(m.group(6)),
            bytes)
        : null;
  }

  /** The run's objects that hold bytes after one offset and through another, in order. */
  static List<LogObject> list(Bucket bucket, Run run, long after, long through) throws IOException {
    String folder = run.logFolder();
    List<LogObject> found = new ArrayList<>();
    bucket.list(
        folder,
        folder + Names.padded(after + 1),
        entry -> {
          LogObject object = parse(run, entry.key().substring(folder.length()), entry.bytes());
          if (object != null && object.span.last() > after && object.span.after() < through) {
            found.add(object);
          }
        });
    found.sort(Comparator.comparingLong(object -> object.span.after()));
    return found;
  }

  @Override
  public Bucket.Entry entry() {
    String file =
        String.join(
            "-",
            Names.padded(span.last()),
            Names.padded(span.after()),
            Names.time(span.earliestMillis()),
            Names.time(span.latestMillis()),
            Names.hex(streamCrc),
            Names.hex(storedCrc));
    return new Bucket.Entry(run.logFolder() + file + ".zst", bytes);
  }
}
