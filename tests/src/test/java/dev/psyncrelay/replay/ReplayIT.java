package dev.psyncrelay.replay;

import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.config.Settings;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.ServerBuild;
import dev.psyncrelay.protocol.CommandReader;
import dev.psyncrelay.protocol.ReplayHazard;
import dev.psyncrelay.protocol.ReplayRules;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.Callable;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/**
 * Checks {@link ReplayRules} against the server itself, with no relay. A master runs every write
 * command on data that is about to expire. Once the deadlines have passed, a new replica and an AOF
 * loader get the master's bytes, and what they then hold is compared with the master's data.
 */
class ReplayIT extends LabTest {
  /** A standalone server refuses these, so they cannot be tried here. */
  private static final String CLUSTER_ONLY = "(TRIMSLOTS|CLUSTER FLUSHSLOT).*";

  /** These go wrong only on a Redis that has deadlines for hash fields. */
  private static final Set<String> FIELD_DEADLINE_HAZARDS = Set.of("HPERSIST CLOCK", "SORT CLOCK");

  /** A relative TTL shows here as a later deadline, because the master has not deleted its key. */
  private static final Set<ReplayHazard> CHANGE_DATA =
      Set.of(ReplayHazard.CLOCK, ReplayHazard.RELATIVE_TTL, ReplayHazard.UNKNOWN);

  private interface Rule {
    @Nullable ReplayHazard apply(String name, CommandReader command, Settings settings)
        throws IOException;
  }

  /** How a copy of the data differs from the master's after a trial. */
  private interface Comparison extends Function<Trial, Optional<String>> {}

  private final ServerBuild build = ServerBuild.forMasters();
  private final Settings settings = Settings.of();
  private final Set<Sample> accepted = ConcurrentHashMap.newKeySet();
  private final Map<String, String> problems = new ConcurrentSkipListMap<>();

  @Test
  @Tag("long")
  void theRulesNameExactlyTheCommandsThatGiveOtherDataWhenRunLate() throws Exception {
    runBatchesSideBySide(Sample.all());

    Set<String> untried = WriteCommands.offeredBy(lab.master());
    assertThat(untried).contains("SET", "XADD");
    untried.removeAll(WriteCommands.usedIn(accepted));
    untried.removeIf(command -> command.matches(CLUSTER_ONLY));
    untried.forEach(command -> problems.put(command + " is not covered", "add it to samples.txt"));
    assertThat(problems).as("problems on %s", build).isEmpty();
  }

  /** A batch spends much of its time waiting for deadlines. */
  private void runBatchesSideBySide(List<Sample> samples) throws Exception {
    List<Callable<Boolean>> batches = new ArrayList<>();
    for (Sample.Batch batch : Sample.Batch.values()) {
      List<Sample> ofBatch = samples.stream().filter(sample -> sample.batch() == batch).toList();
      batches.add(() -> accepted.addAll(run(ofBatch)));
    }
    ExecutorService threads = Executors.newCachedThreadPool();
    try {
      for (Future<Boolean> batch : threads.invokeAll(batches)) {
        batch.get();
      }
    } finally {
      threads.shutdownNow();
    }
  }

  /** Returns the samples that the master accepted. */
  private List<Sample> run(List<Sample> samples) throws IOException {
    List<Trial> trials = new ArrayList<>(Trial.of(samples, build));
    Recording recording = Recording.of(lab, List.copyOf(trials));
    trials.removeAll(recording.refused.keySet());
    if (trials.isEmpty()) {
      return List.of();
    }

    Contents truth = recording.contentsOf(recording.master);
    Comparison live = compare(truth, recording.contentsOf(recording.liveReplica));
    Comparison late = compare(truth, recording.contentsOf(recording.replayOnReplica()));
    Comparison loaded =
        recording
            .loadAsExport()
            .map(server -> compare(truth, recording.contentsOf(server)))
            .orElse(trial -> Optional.of("a crash of the server that loads it"));
    Map<Integer, Set<String>> onReplica = unsafeCommands(recording, ReplayRules::onReplica);
    Map<Integer, Set<String>> inExport = unsafeCommands(recording, ReplayRules::inExport);

    onReplica.values().stream()
        .flatMap(Set::stream)
        .filter(blame -> blame.endsWith(" UNKNOWN"))
        .forEach(blame -> problems.put(blame, "the master propagates it, so give it a rule"));
    requireSafeIsSame("a live replica", trials, onReplica, live);
    requireSafeIsSame("a late replica", trials, onReplica, late);
    requireSafeIsSame("an export", trials, inExport, loaded);
    requireUnsafeDiffers("a late replica", trials, onReplica, late);
    requireUnsafeDiffers("an export", trials, inExport, loaded);
    return trials.stream().map(Trial::sample).toList();
  }

  private static Comparison compare(Contents truth, Contents copy) {
    return trial -> truth.differenceFrom(copy, trial);
  }

  /** The names of the commands whose data the rule does not vouch for, by database. */
  private Map<Integer, Set<String>> unsafeCommands(Recording recording, Rule rule)
      throws IOException {
    Map<Integer, Set<String>> found = new HashMap<>();
    for (var part : recording.streamByDatabase().entrySet()) {
      byte[] bytes = part.getValue().toByteArray();
      var stream =
          new CommandReader(
              new ByteArrayInputStream(bytes), 0, bytes.length, OutputStream.nullOutputStream());
      for (String name = stream.nextCommand(); name != null; name = stream.nextCommand()) {
        ReplayHazard hazard = rule.apply(name, stream, settings);
        if (hazard != null && CHANGE_DATA.contains(hazard)) {
          found.computeIfAbsent(part.getKey(), unused -> new TreeSet<>()).add(name + " " + hazard);
        }
      }
    }
    return found;
  }

  private void requireSafeIsSame(
      String where, List<Trial> trials, Map<Integer, Set<String>> unsafe, Comparison copy) {
    for (Trial trial : trials) {
      Optional<String> difference = copy.apply(trial);
      if (difference.isPresent() && !unsafe.containsKey(trial.database())) {
        problems.putIfAbsent(
            trial.sample().text() + " is called safe for " + where,
            trial + " gives " + difference.get());
      }
    }
  }

  private void requireUnsafeDiffers(
      String where, List<Trial> trials, Map<Integer, Set<String>> unsafe, Comparison copy) {
    Set<String> differing = new HashSet<>();
    for (Trial trial : trials) {
      copy.apply(trial).ifPresent(unused -> differing.add(trial.sample().text()));
    }
    for (Trial trial : trials) {
      Set<String> blamed = unsafe.getOrDefault(trial.database(), Set.of());
      // A renewal is blamed on suspicion. The rules are also the same for all servers.
      boolean excused =
          trial.renewed()
              || (FIELD_DEADLINE_HAZARDS.containsAll(blamed)
                  && (build.isValkey() || !build.hasHashFieldTtls()));
      if (!blamed.isEmpty() && !excused && !differing.contains(trial.sample().text())) {
        problems.put(
            trial.sample().text() + " is called unsafe for " + where,
            "it gives the master's data in spite of " + blamed);
      }
    }
  }
}
