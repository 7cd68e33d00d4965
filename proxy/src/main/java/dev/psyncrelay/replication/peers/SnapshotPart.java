package dev.psyncrelay.replication.peers;

import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * The start of a snapshot, which a relay holds from a transfer that was cut. It says so with {@code
 * REPLCONF relay-holds BYTES:FINGERPRINT}, and then names the snapshot's id and next offset in
 * PSYNC. The answer is {@code +FULLRESYNC} with the rest of the file and no stream, or {@link
 * #GONE}.
 *
 * @param fingerprint as {@link dev.psyncrelay.store.Snapshot#fingerprint} gives it
 */
public record SnapshotPart(long bytes, String fingerprint) {
  public static final String OPTION = "relay-holds";
  public static final String GONE = "-NOSNAPSHOT the relay has no snapshot that starts so";

  private static final Pattern TEXT = Pattern.compile("([0-9]{1,18}):([0-9a-f]{64})");

  public static Optional<SnapshotPart> parse(String text) {
    Matcher parts = TEXT.matcher(text);
    return parts.matches()
        ? Optional.of(new SnapshotPart(Long.parseLong(parts.group(1)), parts.group(2)))
        : Optional.empty();
  }

  public String text() {
    return bytes + ":" + fingerprint;
  }
}
