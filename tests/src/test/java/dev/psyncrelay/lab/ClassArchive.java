package dev.psyncrelay.lab;

import java.nio.file.Path;

/** The tests start hundreds of relays, and class data sharing halves the cost of each start. */
final class ClassArchive {
  /** A relay that lives for seconds would spend half of its CPU on compiling. */
  private static final String FEW_COMPILATIONS =
      "-XX:CompileThresholdScaling=25 -XX:TieredStopAtLevel=1";

  private ClassArchive() {}

  static void shareWithAllRelays() {
    Path archive = Lab.projectRoot().resolve("tests/target/relay.jsa");
    try (var lab = new Lab()) {
      RedisServer master = lab.master();
      RelayProcess relay = lab.newRelay("replicaof " + master.address());
      relay.withJavaOptions("-XX:ArchiveClassesAtExit=" + archive, "-Xlog:cds*=off").start();
      relay.awaitLinkUp();
      lab.leaf(relay).awaitLinkUp();
      Await.until(
          "the metrics are loaded too",
          () -> relay.get("/metrics").body().contains("\npsync_relay_upstream_lag_bytes "));
      relay.terminate();
    }
    // A JVM that cannot use the archive starts without it.
    System.setProperty(
        "lab.relayOptions",
        "-XX:SharedArchiveFile=" + archive + " -Xlog:cds*=off " + FEW_COMPILATIONS);
  }
}
