package dev.psyncrelay.tools.recover;

import dev.psyncrelay.config.Settings;
import dev.psyncrelay.tools.recover.Report.Fate;
import dev.psyncrelay.tools.remote.Connection;
import dev.psyncrelay.tools.remote.KeyPattern;
import dev.psyncrelay.tools.remote.RateLimit;
import dev.psyncrelay.tools.remote.Response;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;

/**
 * Replays a moment into a scratch server, checks that the target can load what matches, and then
 * copies it. Each key is written whole by one command, so a run can be stopped and repeated.
 */
public final class Recovery {
  /** A key with less time left might expire on its way. */
  private static final long LEAST_TTL_MILLIS = 1000;

  /** For the rate limit, this much of a value counts as one more key. */
  private static final long BYTES_PER_KEY = 10_000;

  /**
   * What the operator asks for.
   *
   * @param keysPerSecond 0 for no limit
   * @param rules for {@code replay-command}
   */
  public record Wish(
      KeyPattern pattern,
      OptionalInt database,
      boolean replace,
      boolean dryRun,
      boolean functions,
      boolean despiteErrors,
      long keysPerSecond,
      Settings rules) {}

  private final Wish wish;
  private final Connection scratch;
  private final Target target;
  private final Report report;
  private final RateLimit rate;

  private Recovery(Wish wish, Connection scratch, Target target, Report report) {
    this.wish = wish;
    this.scratch = scratch;
    this.target = target;
    this.report = report;
    rate = new RateLimit(wish.keysPerSecond() * BYTES_PER_KEY);
  }

  /** The caller closes the scratch server and the target. */
  public static void run(Moment moment, Wish wish, Scratch scratch, Target target, Report report)
      throws IOException {
    scratch.open(target.examine());
    long refused =
        new Replay(moment, wish.rules(), report::showReplayed).into(scratch, report::warn);
    if (refused > 0) {
      String problem = "the scratch server refused %d of the log's commands".formatted(refused);
      if (!wish.despiteErrors()) {
        throw new IOException(
            problem
                + ", so nothing was written. It needs the master's version, modules and databases; --despite-errors goes on without those commands"
                + scratch.lastWords());
      }
      report.warn(problem + ", so some keys may be wrong");
    }
    try (var expiries = new Expiries(scratch);
        Connection connection = scratch.connect()) {
      Replay.promote(connection);
      new Recovery(wish, connection, target, report).copy();
      expiries.drain(
          wish.pattern(),
          (database, key) -> {
            if (wish.database().orElse(database) == database) {
              report.onKey(Fate.EXPIRED, database, key);
            }
          });
    }
  }

  private void copy() throws IOException {
    // The replay may have taken long enough for a failover.
    Target.Facts facts = target.examine();
    long marginMillis = Math.max(0, facts.clockAheadMillis()) + LEAST_TTL_MILLIS;
    var walk =
        new KeyWalk(
            scratch,
            wish.pattern(),
            wish.database(),
            () -> System.currentTimeMillis() + marginMillis);
    var loadCheck = new LoadCheck(scratch, target, facts.inCluster());
    walk.run(report::showKeys, keys -> check(keys, loadCheck));
    if (loadCheck.totalBytes() > facts.roomBytes()) {
      report.warn(
          target + " has too little room below its maxmemory, and may evict or refuse keys");
    }
    if (wish.functions()) {
      Libraries.recover(scratch, target.namedMaster(), wish, report);
    }
    if (!wish.dryRun()) {
      walk.run(report::showKeys, this::write);
    }
  }

  private void check(List<Key> keys, LoadCheck loadCheck) throws IOException {
    List<Key> existing = existingOf(keys);
    loadCheck.check(toWrite(keys, existing));
    if (wish.dryRun()) {
      for (Key key : keys) {
        report.onKey(fateOf(key, existing), key.database, key.name);
      }
      keepFromExpiring(keys);
    }
  }

  private void write(List<Key> keys) throws IOException {
    List<Key> existing = existingOf(keys);
    Map<Key, Response> replies = target.run(toWrite(keys, existing), this::sendValues);
    List<Key> settled = new ArrayList<>();
    String refusal = "";
    for (Key key : keys) {
      Response reply = replies.get(key);
      // A client may have written the key since EXISTS.
      boolean busy = reply != null && reply.error().startsWith("BUSYKEY");
      Fate fate = busy ? Fate.EXISTS : fateOf(key, existing);
      if (fate == Fate.EXISTS || (reply != null && !reply.isError())) {
        report.onKey(fate, key.database, key.name);
        settled.add(key);
      } else if (reply != null) {
        refusal = "%s refused %s: %s".formatted(target.ownerOf(key), key, reply.error());
      }
    }
    if (!refusal.isEmpty()) {
      throw new IOException(refusal);
    }
    keepFromExpiring(settled);
  }

  private List<Key> toWrite(List<Key> keys, List<Key> existing) {
    return keys.stream().filter(key -> fateOf(key, existing) != Fate.EXISTS).toList();
  }

  private Fate fateOf(Key key, List<Key> existing) {
    if (!existing.contains(key)) {
      return Fate.RESTORED;
    }
    return wish.replace() ? Fate.REPLACED : Fate.EXISTS;
  }

  private List<Key> existingOf(List<Key> keys) throws IOException {
    Target.Sender ask =
        (some, route) -> {
          for (Key key : some) {
            route.to(key).send("EXISTS", key.name);
          }
        };
    List<Key> existing = new ArrayList<>();
    for (var reply : target.run(keys, ask).entrySet()) {
      if (reply.getValue().number() > 0) {
        existing.add(reply.getKey());
      }
    }
    rate.acquire(keys.size() * BYTES_PER_KEY);
    return existing;
  }

  /** A key that has expired meanwhile has no dump, and gets no command. */
  private void sendValues(List<Key> keys, Target.Route route) throws IOException {
    for (Key key : keys) {
      scratch.send("DUMP", key.name);
    }
    for (Key key : keys) {
      scratch
          .readInto(
              value -> {
                if (value.length() > BYTES_PER_KEY) {
                  rate.acquire(value.length());
                }
                List<Object> restore =
                    new ArrayList<>(
                        List.of("RESTORE", key.name, key.deadlineMillis, value, "ABSTTL"));
                if (wish.replace()) {
                  restore.add("REPLACE");
                }
                route.to(key).send(restore.toArray());
              })
          .orThrow();
    }
  }

  /** Or a key that has been reported could be reported again, as expired. */
  private void keepFromExpiring(List<Key> keys) throws IOException {
    List<Key> mortal = keys.stream().filter(key -> key.deadlineMillis != 0).toList();
    for (Key key : mortal) {
      scratch.send("PERSIST", key.name);
    }
    for (int i = 0; i < mortal.size(); i++) {
      scratch.read().orThrow();
    }
  }
}
