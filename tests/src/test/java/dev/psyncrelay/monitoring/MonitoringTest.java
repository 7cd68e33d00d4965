package dev.psyncrelay.monitoring;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.ScriptedLeaf;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.Proxy;
import java.net.URI;
import java.net.URLConnection;
import java.nio.file.Path;
import java.util.Map;
import java.util.stream.Collectors;
import tools.jackson.databind.JsonNode;
import tools.jackson.databind.json.JsonMapper;

/** What the tests of the HTTP port share. */
abstract class MonitoringTest extends LabTest {
  static final JsonMapper JSON = new JsonMapper();

  /** Skips the test if the program is missing, except in CI, where that fails it. */
  static Path tool(String name) {
    if (Boolean.parseBoolean(System.getenv("CI"))) {
      assertThat(Lab.findOnPath(name)).as("%s on PATH, which CI must install", name).isPresent();
    }
    return assumeProgram(name);
  }

  /** Values by name and labels. Throws if a series comes twice. */
  static Map<String, Double> series(String exposition) {
    return exposition
        .lines()
        .filter(line -> !line.startsWith("#"))
        .collect(
            Collectors.toMap(
                line -> line.substring(0, line.lastIndexOf(' ')),
                line -> Double.valueOf(line.substring(line.lastIndexOf(' ') + 1))));
  }

  static Map<String, Double> metrics(RelayProcess relay) {
    return series(relay.get("/metrics").body());
  }

  static JsonNode status(RelayProcess relay) {
    return JSON.readTree(relay.get("/status").body());
  }

  /** The body of a successful answer. */
  static String fetch(String url) {
    try {
      URLConnection connection = URI.create(url).toURL().openConnection(Proxy.NO_PROXY);
      connection.setReadTimeout(30_000);
      try (InputStream body = connection.getInputStream()) {
        return new String(body.readAllBytes(), UTF_8);
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** A leaf that has announced this host and port 7000, and is yet to ask for a sync. */
  ScriptedLeaf leafNamed(RelayProcess relay, String host) {
    ScriptedLeaf leaf = lab.scriptedLeaf(relay).handshake(7000);
    leaf.wire().call("REPLCONF", "ip-address", host);
    return leaf;
  }
}
