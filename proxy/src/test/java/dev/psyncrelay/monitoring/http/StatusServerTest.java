package dev.psyncrelay.monitoring.http;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.monitoring.metrics.SampleStatus;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.Timings;
import dev.psyncrelay.runtime.Clock;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.security.MessageDigest;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class StatusServerTest {
  private static final InetAddress LOOPBACK = InetAddress.getLoopbackAddress();

  private final FakeStatusSource relay = new FakeStatusSource();
  private final Events events = new Events(Clock.SYSTEM);
  private int port;
  private StatusServer server;

  @BeforeEach
  void listen() throws IOException {
    try (var free = new ServerSocket(0, 1, LOOPBACK)) {
      port = free.getLocalPort();
    }
    server = start(port);
  }

  @AfterEach
  void stop() {
    server.close();
  }

  @Test
  void readinessFollowsTheStatusAndGivesTheReason() throws IOException {
    assertThat(get("/readyz"))
        .startsWith("HTTP/1.1 503")
        .endsWith("\r\n\r\nnot ready: no snapshot yet\n");
    relay.status = () -> SampleStatus.everything(List.of());
    assertThat(get("/readyz?verbose"))
        .startsWith("HTTP/1.1 200")
        .endsWith("\r\n\r\nready: a snapshot is stored\n");
  }

  @Test
  void aReadyRelayMayStillHoldUpARollout() throws IOException {
    relay.status = () -> SampleStatus.everything(List.of());
    assertThat(get("/readyz/current"))
        .startsWith("HTTP/1.1 503")
        .endsWith("not ready: it is catching up\n");
  }

  @Test
  void onlyStatusHasTheSnapshotCandidatesChecked() throws IOException {
    for (String path : List.of("/", "/livez", "/readyz", "/readyz/current", "/metrics")) {
      get(path);
    }
    assertThat(relay.sourceViews).hasValue(0);
    get("/status");
    assertThat(relay.sourceViews).hasValue(1);
  }

  @Test
  void livenessDependsOnNoStatusAndAFaultShowsNoDetail() throws IOException {
    relay.status =
        () -> {
          throw new IllegalStateException("private detail");
        };
    assertThat(get("/status")).startsWith("HTTP/1.1 500").doesNotContain("private detail");
    assertThat(get("/livez")).startsWith("HTTP/1.1 200");
  }

  @Test
  void onlyMetricsAndStatusAskForTheUpstreamLag() throws IOException {
    relay.status = () -> SampleStatus.everything(List.of(SampleStatus.online(700, "a")));
    for (String path : List.of("/", "/livez", "/readyz")) {
      assertThat(get(path)).startsWith("HTTP/1.1 200");
    }
    assertThat(relay.detailReads).hasValue(0);
    assertThat(get("/metrics"))
        .contains("version=0.0.4", "\npsync_relay_upstream_lag_bytes 17.0\n");
    assertThat(get("/status")).contains("application/json", "\"lag_bytes\":17,");
    assertThat(relay.detailReads).hasValue(2);
  }

  @Test
  void lagIsSampledWhileNobodyLooks() throws IOException {
    var samples = new AtomicInteger();
    relay.status =
        () -> {
          samples.incrementAndGet();
          return SampleStatus.everything(List.of(SampleStatus.online(700, "a")));
        };
    await().until(() -> samples.get() > 0);
    assertThat(relay.detailReads).hasValue(0);
    assertThat(get("/status")).contains("\"worst_lag_ms\":7000");
  }

  @Test
  void thePageMayRunOnlyItsOwnScriptAndStyle() throws Exception {
    String reply = get("/");
    String policy =
        reply
            .lines()
            .filter(line -> line.startsWith("content-security-policy"))
            .findFirst()
            .orElseThrow();
    assertThat(policy)
        .contains("default-src 'none'", "frame-ancestors 'none'")
        .doesNotContain("unsafe");
    for (String tag : List.of("script", "style")) {
      String inline =
          reply.substring(
              reply.indexOf("<" + tag + ">") + tag.length() + 2, reply.indexOf("</" + tag + ">"));
      byte[] hash = MessageDigest.getInstance("SHA-256").digest(inline.getBytes(UTF_8));
      assertThat(inline).isNotBlank();
      assertThat(policy)
          .contains(tag + "-src 'sha256-" + Base64.getEncoder().encodeToString(hash) + "';");
    }
  }

  @Test
  void headGivesTheLengthAndNoBody() throws IOException {
    assertThat(exchange("HEAD /livez HTTP/1.1\r\n\r\n"))
        .startsWith("HTTP/1.1 200")
        .contains("content-length: 5\r\n")
        .endsWith("\r\n\r\n");
  }

  @ParameterizedTest
  @ValueSource(strings = {"POST", "PUT", "DELETE", "OPTIONS", "TRACE"})
  void otherMethodsAreRefusedWithoutWaitingForABody(String method) throws IOException {
    assertThat(exchange(method + " /status HTTP/1.1\r\nContent-Length: 999999999\r\n\r\n"))
        .startsWith("HTTP/1.1 405")
        .contains("allow: GET, HEAD");
  }

  @ParameterizedTest
  @ValueSource(strings = {"/page.js", "/../pom.xml", "/%zz", "/<b>bold</b>", "*"})
  void unknownPathsAreNotFoundAndNotEchoed(String path) throws IOException {
    assertThat(get(path)).startsWith("HTTP/1.1 404").contains("nosniff").doesNotContain(path);
  }

  @Test
  void requestsPastALimitAreRefusedBeforeTheyEnd() throws IOException {
    assertThat(exchange("GET /" + "a".repeat(RequestHandler.MAX_LINE_BYTES)))
        .startsWith("HTTP/1.1 414");
    assertThat(exchange("GET / HTTP/1.1\r\nCookie: " + "a".repeat(RequestHandler.MAX_HEADER_BYTES)))
        .startsWith("HTTP/1.1 431");
  }

  @Test
  void aRedisClientIsToldWhichPortThisIs() throws IOException {
    assertThat(exchange("*1\r\n$4\r\nPING\r\n")).startsWith("HTTP/1.1 400").contains("http-port");
  }

  @Test
  void pipelinedRequestsGetOneReply() throws IOException {
    assertThat(exchange("GET /status HTTP/1.1\r\n\r\n".repeat(50)))
        .containsOnlyOnce("HTTP/1.1 200")
        .contains("connection: close");
    assertThat(relay.detailReads).hasValue(1);
  }

  @Test
  void idleConnectionsCannotShutOutAProbe() throws IOException {
    var idle = new ArrayList<Socket>();
    try {
      while (idle.size() < ConnectionLimits.MAX_OPEN) {
        idle.add(connect());
      }
      assertThat(get("/livez")).startsWith("HTTP/1.1 200");
      assertThat(idle.get(0).getInputStream().read()).isEqualTo(-1);
    } finally {
      for (Socket socket : idle) {
        socket.close();
      }
    }
  }

  @Test
  void aTakenPortIsExplainedAndClosingFreesIt() throws IOException {
    assertThatThrownBy(() -> start(port))
        .isInstanceOf(IOException.class)
        .hasMessageContainingAll("http-port", "already in use");
    server.close();
    server = start(port);
    assertThat(get("/livez")).startsWith("HTTP/1.1 200");
  }

  @Test
  void portZeroStartsNoThread() throws IOException {
    var before = Thread.getAllStackTraces().keySet();
    try (StatusServer unused = start(0)) {
      assertThat(Thread.getAllStackTraces().keySet())
          .filteredOn(thread -> thread.getName().startsWith("http"))
          .isSubsetOf(before);
    }
  }

  private StatusServer start(int httpPort) throws IOException {
    var settings = Settings.of("bind " + LOOPBACK.getHostAddress(), "http-port " + httpPort);
    return StatusServer.start(
        new LiveSettings(settings), relay, events, new Timings(), Clock.SYSTEM);
  }

  private String get(String path) throws IOException {
    return exchange("GET " + path + " HTTP/1.1\r\nHost: localhost\r\n\r\n");
  }

  private String exchange(String request) throws IOException {
    try (Socket socket = connect()) {
      socket.getOutputStream().write(request.getBytes(UTF_8));
      return new String(socket.getInputStream().readAllBytes(), UTF_8);
    }
  }

  private Socket connect() throws IOException {
    var socket = new Socket(LOOPBACK, port);
    // Under the server's own deadline, so that only a prompt answer passes.
    socket.setSoTimeout(1000 * (RequestHandler.DEADLINE_SECONDS - 2));
    return socket;
  }
}
