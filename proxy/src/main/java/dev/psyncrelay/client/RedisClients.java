package dev.psyncrelay.client;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.runtime.ThreadLane;
import dev.psyncrelay.runtime.Tls;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Makes links for ordinary commands. It starts no thread and loads no class of Lettuce until the
 * first link connects. Any thread.
 */
public final class RedisClients implements AutoCloseable {
  /** More than one, so that a name whose look-up hangs does not hold up the others. */
  private static final int LOOKUP_THREADS = 4;

  private final Tls tls;
  private final ThreadLane lookups = new ThreadLane("lookup", LOOKUP_THREADS);
  private @Nullable LettuceConnector connector;
  private boolean closed;

  public RedisClients(Tls tls) {
    this.tls = tls;
  }

  /** Not connected yet. {@code owner} must be a single thread. */
  public RedisLink link(Target target, Executor owner) {
    return new RedisLink(this, target, owner);
  }

  /** Looks the name up afresh, off the caller's thread. Gives at least one address. */
  public CompletableFuture<List<InetSocketAddress>> resolve(Endpoint endpoint) {
    return lookups.call(() -> lookUp(endpoint));
  }

  /** Connects and logs in. Never completes exceptionally. */
  CompletableFuture<LettuceConnection.Attempt> connect(Target target) {
    return lookups
        .call(() -> connector().connect(lookUp(target.endpoint()), target))
        .thenCompose(attempt -> attempt)
        .exceptionally(
            failure ->
                new LettuceConnection.Attempt(
                    null, new Outcome.Failed(Failures.describe(failure))));
  }

  private static List<InetSocketAddress> lookUp(Endpoint endpoint) throws UnknownHostException {
    return Stream.of(InetAddress.getAllByName(endpoint.host()))
        .map(address -> new InetSocketAddress(address, endpoint.port()))
        .toList();
  }

  private synchronized LettuceConnector connector() {
    if (closed) {
      throw new IllegalStateException("the relay is stopping");
    }
    if (connector == null) {
      connector = new LettuceConnector(tls);
    }
    return connector;
  }

  @Override
  public void close() {
    lookups.close();
    closeConnector();
  }

  private synchronized void closeConnector() {
    closed = true;
    if (connector != null) {
      connector.close();
      connector = null;
    }
  }
}
