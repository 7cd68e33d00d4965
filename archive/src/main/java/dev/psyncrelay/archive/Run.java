package dev.psyncrelay.archive;

import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * What one relay ships without a break, under one replication id. Nobody else writes under its
 * name, so an offset has one meaning in it, even if a server has used the id twice. The runs and
 * their parents are the archived lineage.
 *
 * @param start its log begins after this offset
 * @param writer the same for every run of one relay
 * @param name random
 * @param parent the name of the run that has the same stream through {@code start}, or else {@link
 *     #FIRST} or {@link #AFTER_GAP}
 */
record Run(long begunMillis, String id, long start, String writer, String name, String parent) {
  /** It begins with a snapshot, since the archive has nothing of its history. */
  static final String FIRST = "first";

  /** It begins with a snapshot, since the stream before it could not be shipped. */
  static final String AFTER_GAP = "gap";

  private static final Pattern FORM =
      Pattern.compile(
          String.join(
              "-", Names.TIME, "(\\w+)", Names.NUMBER, Names.HEX, "([0-9a-f]{12})", "(\\w+)"));

  static @Nullable Run parse(String folder) {
    Matcher m = FORM.matcher(folder);
    return m.matches()
        ? new Run(
            Names.millis(m.group(1)),
            m.group(2),
            Long.parseLong(m.group(3)),
            m.group(4),
            m.group(5),
            m.group(6))
        : null;
  }

  String folder() {
    return String.join("-", Names.time(begunMillis), id, "" + start, writer, name, parent);
  }

  String markerKey() {
    return Names.RUNS + folder();
  }

  String logFolder() {
    return Names.LOG + folder() + "/";
  }

  String snapshotFolder() {
    return Names.SNAPSHOTS + folder() + "/";
  }
}
