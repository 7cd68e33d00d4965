package dev.psyncrelay.monitoring.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.psyncrelay.monitoring.metrics.Metrics;
import dev.psyncrelay.monitoring.status.Events;
import dev.psyncrelay.monitoring.status.RelayStatus;
import dev.psyncrelay.monitoring.status.Timings;
import dev.psyncrelay.runtime.Clock;
import io.netty.handler.codec.http.FullHttpResponse;
import io.netty.handler.codec.http.HttpHeaderNames;
import io.netty.handler.codec.http.HttpResponseStatus;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** What each path answers. */
final class Routes {
  private final StatusSource relay;
  private final Events events;
  private final LagSeries lag;
  private final Timings timings;
  private final Clock clock;

  // Made on first use: loading Micrometer would slow the start and cost memory if nobody scrapes.
  private @Nullable Metrics metrics;
  private @Nullable StatusPage page;

  Routes(StatusSource relay, Events events, LagSeries lag, Timings timings, Clock clock) {
    this.relay = relay;
    this.events = events;
    this.lag = lag;
    this.timings = timings;
    this.clock = clock;
  }

  FullHttpResponse get(String uri) throws IOException {
    int query = uri.indexOf('?');
    return switch (query < 0 ? uri : uri.substring(0, query)) {
      case "/livez" -> HttpResponses.text(HttpResponseStatus.OK, "live");
      case "/readyz" -> readiness(relay.status().readiness());
      case "/readyz/current" -> readiness(relay.status().rolloutReady());
      case "/metrics" -> metrics();
      case "/status" -> json();
      case "/" -> page();
      default ->
          HttpResponses.text(
              HttpResponseStatus.NOT_FOUND,
              "not found; try /, /status, /metrics, /livez, /readyz or /readyz/current");
    };
  }

  private static FullHttpResponse readiness(RelayStatus.Readiness readiness) {
    return readiness.ready()
        ? HttpResponses.text(HttpResponseStatus.OK, "ready: " + readiness.reason())
        : HttpResponses.text(
            HttpResponseStatus.SERVICE_UNAVAILABLE, "not ready: " + readiness.reason());
  }

  private FullHttpResponse metrics() throws IOException {
    if (metrics == null) {
      metrics = new Metrics(timings);
    }
    Metrics loaded = metrics;
    return HttpResponses.ok(
        Metrics.CONTENT_TYPE,
        out -> loaded.scrape(relay.status(), relay.details(), clock.millis(), out));
  }

  private FullHttpResponse json() throws IOException {
    relay.onSourcesViewed();
    return HttpResponses.ok(
        "application/json",
        out ->
            StatusJson.write(
                relay.status(),
                relay.details(),
                lag.points(),
                events.recent(),
                relay.removals(),
                clock.millis(),
                out));
  }

  private FullHttpResponse page() throws IOException {
    if (page == null) {
      page = StatusPage.load();
    }
    byte[] html = page.html().getBytes(UTF_8);
    FullHttpResponse reply = HttpResponses.ok("text/html; charset=utf-8", out -> out.write(html));
    reply.headers().set(HttpHeaderNames.CONTENT_SECURITY_POLICY, page.securityPolicy());
    return reply;
  }
}
