package dev.psyncrelay.client;

import io.lettuce.core.codec.StringCodec;
import io.lettuce.core.output.CommandOutput;
import io.lettuce.core.protocol.CommandArgs;
import io.lettuce.core.protocol.CommandType;
import io.lettuce.core.pubsub.RedisPubSubAdapter;
import io.lettuce.core.pubsub.StatefulRedisPubSubConnection;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/** One socket to a server. Any thread. */
final class LettuceConnection {
  /** A connection that is logged in, or the reason why there is none. */
  record Attempt(@Nullable LettuceConnection connection, @Nullable Outcome failure) {}

  private final StatefulRedisPubSubConnection<String, String> connection;
  private final AtomicBoolean closed = new AtomicBoolean();
  private final boolean overTls;
  private volatile boolean answered;

  LettuceConnection(StatefulRedisPubSubConnection<String, String> connection, boolean overTls) {
    this.overTls = overTls;
    this.connection = connection;
  }

  /** Never completes exceptionally. A command that times out closes the connection. */
  CompletableFuture<Outcome> send(List<String> words) {
    var arguments = new CommandArgs<>(StringCodec.UTF8).addValues(words.subList(1, words.size()));
    return outcomeOf(
        connection.async().dispatch(CommandType.valueOf(words.get(0)), new Words(), arguments));
  }

  /** {@code onMessage} runs on an event loop. */
  CompletableFuture<Outcome> subscribe(String channel, Runnable onMessage) {
    connection.addListener(
        new RedisPubSubAdapter<>() {
          @Override
          public void message(String from, String message) {
            onMessage.run();
          }
        });
    return outcomeOf(connection.async().subscribe(channel).thenApply(done -> List.of()));
  }

  private CompletableFuture<Outcome> outcomeOf(CompletionStage<List<String>> command) {
    return command
        .<Outcome>thenApply(
            words -> {
              answered = true;
              return new Outcome.Value(List.copyOf(words));
            })
        .exceptionally(
            failure -> {
              if (LettuceFailures.isTimeout(failure)) {
                // Left open, the server could still run the command long after it was wanted.
                close();
              }
              Outcome outcome =
                  answered
                      ? LettuceFailures.ofCommand(failure)
                      : LettuceFailures.ofFirstCommand(failure, overTls);
              if (outcome instanceof Outcome.Refused) {
                answered = true;
              }
              return outcome;
            })
        .toCompletableFuture();
  }

  boolean isOpen() {
    return !closed.get() && connection.isOpen();
  }

  void close() {
    if (closed.compareAndSet(false, true)) {
      connection.closeAsync();
    }
  }

  /** Collects a reply of any shape as {@link Outcome.Value} describes. */
  private static final class Words extends CommandOutput<String, String, List<String>> {
    Words() {
      super(StringCodec.UTF8, new ArrayList<>());
    }

    @Override
    public void set(@Nullable ByteBuffer bytes) {
      if (bytes != null) {
        output.add(codec.decodeValue(bytes));
      }
    }

    @Override
    public void set(long number) {
      output.add(Long.toString(number));
    }
  }
}
