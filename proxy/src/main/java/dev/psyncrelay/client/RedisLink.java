package dev.psyncrelay.client;

import dev.psyncrelay.runtime.Coalesced;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Commands to one server, one at a time. Nothing is queued or retried: a command goes out at once
 * on an open connection or fails, and only {@link #ask} and {@link #subscribe} make a connection.
 *
 * <p>Owned by the thread given to {@link RedisClients#link}, where callbacks run too. None runs
 * after {@link #close}.
 */
public final class RedisLink implements CommandLink, AutoCloseable {
  private static final Outcome NOT_CONNECTED = new Outcome.Failed("the connection closed");

  private final RedisClients clients;
  private final Target target;
  private final Executor owner;
  private @Nullable LettuceConnection connection;
  private boolean closed;

  RedisLink(RedisClients clients, Target target, Executor owner) {
    this.clients = clients;
    this.target = target;
    this.owner = owner;
  }

  public Target target() {
    return target;
  }

  @Override
  public boolean isOpen() {
    return connection != null && connection.isOpen();
  }

  /** Connects and logs in unless that is done, then sends. The command may go out seconds later. */
  @Override
  public void ask(List<String> words, Consumer<Outcome> then) {
    connect(() -> send(words, then), then);
  }

  /** Sends now or not at all. */
  public void send(List<String> words, Consumer<Outcome> then) {
    use(open -> open.send(words), then);
  }

  @Override
  public void subscribe(String channel, Runnable onMessage, Consumer<Outcome> then) {
    var messages = new Coalesced(this::unlessClosed, onMessage);
    connect(() -> use(open -> open.subscribe(channel, messages::request), then), then);
  }

  private void connect(Runnable then, Consumer<Outcome> otherwise) {
    if (isOpen()) {
      then.run();
      return;
    }
    disconnect();
    clients
        .connect(target)
        .thenAccept(attempt -> owner.execute(() -> connected(attempt, then, otherwise)));
  }

  private void connected(
      LettuceConnection.Attempt attempt, Runnable then, Consumer<Outcome> otherwise) {
    connection = attempt.connection();
    if (closed) {
      disconnect();
    } else if (attempt.failure() == null) {
      then.run();
    } else {
      otherwise.accept(attempt.failure());
    }
  }

  private void use(
      Function<LettuceConnection, CompletableFuture<Outcome>> command, Consumer<Outcome> then) {
    CompletableFuture<Outcome> pending =
        connection == null
            ? CompletableFuture.completedFuture(NOT_CONNECTED)
            : command.apply(connection);
    pending.thenAccept(reply -> unlessClosed(() -> then.accept(reply)));
  }

  private void unlessClosed(Runnable callback) {
    owner.execute(
        () -> {
          if (!closed) {
            callback.run();
          }
        });
  }

  private void disconnect() {
    if (connection != null) {
      connection.close();
      connection = null;
    }
  }

  @Override
  public void close() {
    closed = true;
    disconnect();
  }
}
