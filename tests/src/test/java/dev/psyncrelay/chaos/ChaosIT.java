package dev.psyncrelay.chaos;

import static dev.psyncrelay.lab.Await.untilAsserted;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.RelayProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;

/**
 * Random faults under writes that do not commute. {@code -Dchaos.seed} replays the same faults in
 * the same order, and {@code -Dchaos.faults} says how many.
 */
@EnabledOnOs(OS.LINUX)
@Tag("long")
class ChaosIT extends LabTest {
  private static final long SEED = Long.getLong("chaos.seed", 1);
  private static final int FAULTS = Integer.getInteger("chaos.faults", 24);

  /** Digests are compared this often, as a later full sync would wipe out the evidence. */
  private static final int FAULTS_PER_CHECK = 8;

  private final Map<Fault, Integer> counts = new EnumMap<>(Fault.class);

  @Test
  @Timeout(value = 1, unit = TimeUnit.HOURS) // For long runs; every wait has its own limit.
  void leavesEqualTheMasterAndNothingLeaks() {
    var random = new Random(SEED);
    List<Fault> plan = Fault.plan(random, FAULTS);
    var topology = new Topology(lab);
    topology.awaitAgreement();
    List<Resources> atStart = topology.relays().stream().map(ChaosIT::settled).toList();

    for (int done = 0; done < FAULTS; ) {
      topology.startWrites();
      for (int i = 0; i < FAULTS_PER_CHECK && done < FAULTS; i++) {
        Fault fault = plan.get(done);
        counts.merge(fault, 1, Integer::sum);
        System.out.printf("chaos seed %d, fault %d: %s%n", SEED, ++done, fault);
        fault.inflict(topology, random);
        topology.letWrite(random.nextInt(40));
      }
      topology.stopWrites();
      topology.awaitAgreement();
      for (int i = 0; i < atStart.size(); i++) {
        assertAtRest(topology.relays().get(i), atStart.get(i));
      }
    }

    topology.relays().forEach(relay -> assertNothingWentWrong(relay, topology));
    System.out.printf(
        "chaos seed %d: %s; the relays logged %s%n", SEED, counts, outcomes(topology));
  }

  /** The same twice in a row, since the connections of INFO come and go. */
  private static Resources settled(RelayProcess relay) {
    Resources[] last = {Resources.of(relay)};
    untilAsserted(
        () -> {
          Resources before = last[0];
          last[0] = Resources.of(relay);
          assertThat(last[0]).isEqualTo(before);
        });
    return last[0];
  }

  private static void assertAtRest(RelayProcess relay, Resources atStart) {
    untilAsserted(
        () -> {
          Resources now = Resources.of(relay);
          assertThat(now.sockets()).isLessThanOrEqualTo(atStart.sockets());
          assertThat(now.otherDescriptors()).isLessThanOrEqualTo(atStart.otherDescriptors());
          assertThat(now.deletedFiles()).isZero();
          assertThat(now.threads())
              .isSubsetOf(atStart.threads())
              .hasSizeLessThanOrEqualTo(atStart.threads().size());
          assertThat(Resources.diskBytes(relay))
              .isEqualTo(relay.info().number("relay_disk_used_bytes"))
              .isLessThanOrEqualTo(Topology.MAX_DISK_BYTES);
          assertThat(relay.files(".rdb")).hasSameSizeAs(snapshotsInManifest(relay));
        });
  }

  private static List<String> snapshotsInManifest(RelayProcess relay) throws IOException {
    return Files.readAllLines(relay.dir().resolve("manifest")).stream()
        .filter(line -> line.startsWith("snapshot ") || line.startsWith("restore-point "))
        .toList();
  }

  private void assertNothingWentWrong(RelayProcess relay, Topology topology) {
    Path jcmd = Path.of(System.getProperty("java.home"), "bin", "jcmd");
    assertThat(lab.run(jcmd, relay.pid(), "GC.run").exitCode()).isZero();
    // Netty reports a collected buffer at its next allocation.
    topology.master.call("INCR", "last");
    topology.awaitAgreement();
    assertThat(relay.terminate()).isZero();
    assertThat(relay.log().lines())
        .noneMatch(line -> line.matches(".*(LEAK| ERROR |Exception|Damage).*"));
    Lab.Result verified = lab.run(Lab.launcher(), "verify", "--dir", relay.dir());
    assertThat(verified.exitCode()).as(verified.output()).isZero();
    relay.start();
  }

  private static Map<String, Long> outcomes(Topology topology) {
    var found = new TreeMap<String, Long>();
    for (String event :
        List.of(
            "Rewound",
            "replication id changed",
            "Full sync with",
            "Stored the snapshot",
            "starts a full sync",
            "resumes at")) {
      for (RelayProcess relay : topology.relays()) {
        found.merge(event, relay.log().lines().filter(l -> l.contains(event)).count(), Long::sum);
      }
    }
    return found;
  }
}
