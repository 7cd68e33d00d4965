package dev.psyncrelay.archive;

import java.io.IOException;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;
import java.util.NavigableMap;
import java.util.OptionalInt;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** An RDB, cut into parts that are each one zstd frame. */
public final class ArchivedSnapshot {
  private static final String DONE = "done";
  private static final Pattern FORM =
      Pattern.compile(String.join("-", Names.NUMBER, Names.TIME, Names.NUMBER, "([0-9]{1,9})"));
  private static final Pattern PART = Pattern.compile("([0-9]{1,9})-" + Names.HEX + "\\.zst");

  record Part(Bucket.Entry entry, int storedCrc) implements Stored {}

  final Run run;
  final int partCount;
  private final long offset;
  private final long millis;
  private final long bytes;
  private final NavigableMap<Integer, Part> parts = new TreeMap<>();
  private boolean done;

  ArchivedSnapshot(Run run, long offset, long millis, long bytes, int partCount) {
    this.run = run;
    this.offset = offset;
    this.millis = millis;
    this.bytes = bytes;
    this.partCount = partCount;
  }

  static @Nullable ArchivedSnapshot parse(Run run, String folder) {
    Matcher m = FORM.matcher(folder);
    return m.matches()
        ? new ArchivedSnapshot(
            run,
            Long.parseLong(m.group(1)),
            Names.millis(m.group(2)),
            Long.parseLong(m.group(3)),
            Integer.parseInt(m.group(4)))
        : null;
  }

  void onListed(String file, Bucket.Entry entry) {
    Matcher m = PART.matcher(file);
    if (m.matches() && Integer.parseInt(m.group(1)) < partCount) {
      parts.put(Integer.valueOf(m.group(1)), new Part(entry, HexFormat.fromHexDigits(m.group(2))));
    }
    done |= file.equals(DONE);
  }

  /** The newest whole snapshot of the place's run, from this one up to the place. */
  ArchivedSnapshot newestUpTo(Place place, Bucket bucket) throws IOException {
    var later = new RunContents(place.run());
    String folder = place.run().snapshotFolder();
    bucket.list(
        folder,
        folder + Names.padded(offset + 1),
        entry -> later.onSnapshotListed(entry.key().substring(folder.length()), entry));
    return later
        .wholeSnapshots()
        .filter(snapshot -> snapshot.offset <= place.offset())
        .reduce(this, (older, newer) -> newer);
  }

  /** The last stream byte that it includes. */
  public long offset() {
    return offset;
  }

  /** When the stream was at its offset, by the relay's clock. */
  public long millis() {
    return millis;
  }

  /** The length of the RDB. */
  public long bytes() {
    return bytes;
  }

  public String folder() {
    return run.snapshotFolder()
        + String.join("-", Names.padded(offset), Names.time(millis), "" + bytes, "" + partCount)
        + "/";
  }

  String partKey(int number, int storedCrc) {
    return folder() + String.format(Locale.ROOT, "%06d-%08x.zst", number, storedCrc);
  }

  String doneKey() {
    return folder() + DONE;
  }

  List<Part> parts() {
    return List.copyOf(parts.values());
  }

  boolean isWhole() {
    return parts.size() == partCount;
  }

  /** The first part that it has lost. An upload that never ended has lost none. */
  OptionalInt lostPart() {
    return IntStream.range(0, done ? partCount : 0).filter(n -> !parts.containsKey(n)).findFirst();
  }
}
