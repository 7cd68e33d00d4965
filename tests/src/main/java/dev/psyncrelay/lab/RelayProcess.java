package dev.psyncrelay.lab;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.HttpURLConnection;
import java.net.Proxy;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** The product, started as users start it: {@code bin/psync-relay relay.conf}. */
public final class RelayProcess extends Node {
  /** An answer from the HTTP port. */
  public record Response(int status, String contentType, String body) {}

  private final int httpPort;
  private final Map<String, String> environment = new HashMap<>();
  private final List<String> flags = new ArrayList<>();
  private List<String> launcher = List.of(Lab.launcher().toString());

  RelayProcess(Lab lab) {
    super(lab, "relay");
    httpPort = lab.freePort();
    configure("http-port " + httpPort);
  }

  /** Adds command-line arguments after the configuration file, from the next start on. */
  public RelayProcess withFlags(String... more) {
    flags.addAll(List.of(more));
    return this;
  }

  public RelayProcess withEnvironment(String name, String value) {
    environment.put(name, value);
    return this;
  }

  /** JVM options that override the launcher's own, from the next start on. */
  public RelayProcess withJavaOptions(String... options) {
    return withEnvironment("JAVA_OPTS", String.join(" ", options));
  }

  /** Replaces bin/psync-relay, from the next start on. */
  public RelayProcess withLauncher(String... argv) {
    launcher = List.of(argv);
    return this;
  }

  public int httpPort() {
    return httpPort;
  }

  public String url(String path) {
    return "http://" + HOST + ":" + httpPort + path;
  }

  public Response get(String path) {
    return Unchecked.get(() -> fetch(URI.create(url(path))));
  }

  /** Leaves get a write before the folder does, so whoever reads the folder waits for this. */
  public void awaitStored(long offset) {
    Await.until(
        this + " stores offset " + offset, () -> info().number("relay_fsynced_offset") >= offset);
  }

  /** The files anywhere in the relay's folder whose names end so, in order of their paths. */
  public List<Path> files(String suffix) {
    try (Stream<Path> all = Files.walk(dir())) {
      return all.filter(Files::isRegularFile)
          .filter(file -> file.toString().endsWith(suffix))
          .sorted()
          .toList();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  @Override
  Running launch() {
    List<String> argv = new ArrayList<>(launcher);
    argv.add(configFile().toString());
    argv.addAll(flags);
    ProcessBuilder builder = new ProcessBuilder(argv).directory(lab.dir().toFile());
    builder.environment().putAll(environment);
    builder
        .environment()
        .merge(
            "JAVA_OPTS",
            System.getProperty("lab.relayOptions", ""),
            (own, common) -> common + " " + own);
    return new Child(builder, logFile);
  }

  private static Response fetch(URI uri) throws IOException {
    HttpURLConnection http = (HttpURLConnection) uri.toURL().openConnection(Proxy.NO_PROXY);
    http.setReadTimeout(Math.toIntExact(Await.PATIENCE.toMillis()));
    try {
      int status = http.getResponseCode();
      InputStream body = status < 400 ? http.getInputStream() : http.getErrorStream();
      String text = body == null ? "" : new String(body.readAllBytes(), UTF_8);
      return new Response(status, String.valueOf(http.getContentType()), text);
    } finally {
      http.disconnect();
    }
  }
}
