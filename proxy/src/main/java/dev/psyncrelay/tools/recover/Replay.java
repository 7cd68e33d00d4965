package dev.psyncrelay.tools.recover;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.psyncrelay.config.Settings;
import dev.psyncrelay.protocol.CommandReader;
import dev.psyncrelay.protocol.ReplayHazard;
import dev.psyncrelay.protocol.ReplayRules;
import dev.psyncrelay.runtime.SafeText;
import dev.psyncrelay.tools.ProgressListener;
import dev.psyncrelay.tools.remote.Connection;
import dev.psyncrelay.tools.remote.RefusedException;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.apache.commons.io.output.ProxyOutputStream;

/**
 * Brings the scratch server to the moment, as a replica. A replica ignores deadlines while it runs
 * its master's commands, so each command finds what it found on the master. A server that loads an
 * AOF would take the hash fields that have expired since for missing.
 */
final class Replay {
  private static final Map<String, String> SETTINGS =
      Map.of(
          "masteruser", "",
          "repl-timeout", "86400",
          "repl-diskless-load", "on-empty-db",
          "maxmemory-policy", "noeviction",
          "notify-keyspace-events", Expiries.EVENTS,
          "client-output-buffer-limit", "normal 0 0 0 pubsub 0 0 0");

  static final List<String> SETTINGS_CHANGED =
      Stream.concat(SETTINGS.keySet().stream(), Stream.of("masterauth")).toList();

  /** A standalone server refuses these. Those that drop slots are warned of. */
  private static final Set<String> CLUSTER_ONLY = Set.of("CLUSTER", "TRIMSLOTS", "SFLUSH");

  private static final int NAMES_LISTED = 32;
  private static final Duration LOADING_POLL = Duration.ofMillis(50);

  private final Moment moment;
  private final Settings rules;
  private final ProgressListener progress;
  private final Map<String, String> doubts = new LinkedHashMap<>();
  private long expectedErrors;

  Replay(Moment moment, Settings rules, ProgressListener progress) {
    this.moment = moment;
    this.rules = rules;
    this.progress = progress;
  }

  /**
   * Leaves the server a replica with its link down, so that nothing expires yet.
   *
   * @return how many commands the server refused
   */
  long into(Scratch scratch, Consumer<String> warnings) throws IOException {
    try (var feed = new Feed(scratch.feedAddress())) {
      long errorsBefore;
      try (Connection server = scratch.connect()) {
        for (var setting : SETTINGS.entrySet()) {
          server.call("CONFIG", "SET", setting.getKey(), setting.getValue());
        }
        server.call("CONFIG", "SET", "masterauth", feed.password);
        errorsBefore = errorsOf(server);
        server.call("REPLICAOF", scratch.feedAddress().getHostAddress(), feed.port());
      }
      feed.awaitReplica(moment.snapshotBytes());
      OutputStream out = showingProgress(feed.output());
      moment.copySnapshot(out);
      copyLog(out);
      feed.awaitApplied();
      moment.requireUnchanged();
      doubts.values().forEach(warnings);
      try (Connection server = scratch.connect()) {
        return Math.max(0, errorsOf(server) - errorsBefore - expectedErrors);
      }
    } catch (Feed.HungUpException e) {
      throw new IOException(
          "the scratch server could not load the data; it needs the master's version or a later one, the master's modules and databases, and memory for all keys"
              + scratch.lastWords(),
          e);
    }
  }

  private static long errorsOf(Connection server) throws IOException {
    return server
        .info("stats")
        .number("unexpected_error_replies")
        .orElseThrow(
            () -> new IOException(server + " does not count the commands that it refuses"));
  }

  /** Makes the server a master. If it is still loading, this waits. */
  static void promote(Connection server) throws IOException {
    while (true) {
      try {
        server.call("REPLICAOF", "NO", "ONE");
        if (server.info("persistence").text("loading").equals("0")) {
          return;
        }
      } catch (RefusedException e) {
        if (!e.error().startsWith("LOADING")) {
          throw e;
        }
      }
      LockSupport.parkNanos(LOADING_POLL.toNanos());
    }
  }

  private OutputStream showingProgress(OutputStream out) {
    long totalBytes = moment.snapshotBytes() + moment.lastOffset() - moment.snapshotOffset();
    return new ProxyOutputStream(out) {
      private long doneBytes;

      @Override
      protected void afterWrite(int bytes) {
        doneBytes += bytes;
        progress.show(doneBytes, totalBytes);
      }
    };
  }

  private void copyLog(OutputStream out) throws IOException {
    try (InputStream in = moment.openLog()) {
      var log = new CommandReader(in, moment.snapshotOffset(), moment.lastOffset(), out);
      for (String name = log.nextCommand(); name != null; name = log.nextCommand()) {
        if (name.equals("HPERSIST")) {
          repeatPersist(log, out);
        } else {
          expectedErrors += CLUSTER_ONLY.contains(name) ? 1 : 0;
          ReplayHazard hazard = ReplayRules.onReplica(name, log, rules);
          if (hazard != null && doubts.size() < NAMES_LISTED && !doubts.containsKey(name)) {
            noteDoubt(name, hazard, log.offsetBeforeCommand());
          }
        }
      }
    }
  }

  /**
   * Redis does not lift a field's deadline once it has passed, which would lose a field that was
   * made to last. It does let its master put the deadline off, and after that HPERSIST works.
   */
  private static void repeatPersist(CommandReader log, OutputStream out) throws IOException {
    List<byte[]> arguments = new ArrayList<>();
    while (log.hasArgument()) {
      arguments.add(log.nextBytes(Connection.MAX_REPLY_BYTES));
    }
    log.finishCopy();
    if (!arguments.isEmpty()) {
      List<byte[]> renewal = new ArrayList<>(arguments);
      long nextYear = System.currentTimeMillis() + Duration.ofDays(365).toMillis();
      renewal.add(1, Long.toString(nextYear).getBytes(US_ASCII));
      write("HPEXPIREAT", renewal, out);
      write("HPERSIST", arguments, out);
    }
  }

  private static void write(String name, List<byte[]> arguments, OutputStream out)
      throws IOException {
    out.write(
        ("*" + (arguments.size() + 1) + "\r\n$" + name.length() + "\r\n" + name + "\r\n")
            .getBytes(US_ASCII));
    for (byte[] argument : arguments) {
      out.write(("$" + argument.length + "\r\n").getBytes(US_ASCII));
      out.write(argument);
      out.write("\r\n".getBytes(US_ASCII));
    }
  }

  private void noteDoubt(String name, ReplayHazard hazard, long offsetBefore) {
    String reason =
        switch (hazard) {
          case EVENT, FLUSH -> "";
          case RELATIVE_TTL ->
              "its TTL counts from now, so the key lives longer than it would have";
          case CLOCK, DECLARED -> "its result depends on when it is run";
          case SLOT_DROP -> "the keys of the slots that it dropped are taken to be still there";
          default -> "the relay does not know whether a later run gives the same result";
        };
    if (!reason.isEmpty()) {
      doubts.put(
          name,
          "cannot vouch for the keys of %s (the first is after offset %d): %s"
              .formatted(SafeText.excerpt(name), offsetBefore, reason));
    }
  }
}
