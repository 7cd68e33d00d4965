package dev.psyncrelay.archive;

import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.HexFormat;
import java.util.Locale;

/**
 * The layout of format 1. A listing alone tells what can be restored.
 *
 * <pre>
 * v1/runs/RUN                                              who wrote it, as text
 * v1/log/RUN/LAST-AFTER-EARLIEST-LATEST-CRC-CRC.zst        {@link LogObject}
 * v1/snapshots/RUN/OFFSET-TIME-BYTES-PARTS/NUMBER-CRC.zst  {@link ArchivedSnapshot}
 * v1/snapshots/RUN/OFFSET-TIME-BYTES-PARTS/done            written after the last part
 *
 * RUN = TIME-ID-START-WRITER-NAME-PARENT                   {@link Run}
 * </pre>
 */
final class Names {
  static final String ROOT = "v1/";
  static final String RUNS = ROOT + "runs/";
  static final String LOG = ROOT + "log/";
  static final String SNAPSHOTS = ROOT + "snapshots/";

  // Each of these is one group of a pattern.
  static final String NUMBER = "0*([0-9]{1,18})";
  static final String TIME = "([0-9]{8}T[0-9]{6}\\.[0-9]{3}Z)";
  static final String HEX = "([0-9a-f]{8})";

  private static final DateTimeFormatter TIMES =
      DateTimeFormatter.ofPattern("uuuuMMdd'T'HHmmss.SSS'Z'").withZone(ZoneOffset.UTC);

  private Names() {}

  /** So that names sort by it. */
  static String padded(long offset) {
    return String.format(Locale.ROOT, "%020d", offset);
  }

  static String time(long millis) {
    return TIMES.format(Instant.ofEpochMilli(millis));
  }

  static long millis(String time) {
    return TIMES.parse(time, Instant::from).toEpochMilli();
  }

  static String hex(int value) {
    return HexFormat.of().toHexDigits(value);
  }
}
