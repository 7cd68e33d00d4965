package dev.psyncrelay.runtime;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One piece of work that may be called off, such as an attempt to connect. Blocking jobs report
 * back through it. Once it has ended, their results are closed and thrown away, so late work can
 * change nothing. Its methods are for the {@link Owner}'s thread, unless they say otherwise.
 */
public final class Epoch implements AutoCloseable {
  private static final Logger log = LoggerFactory.getLogger(Epoch.class);

  /** Takes a result on the owner's thread. An exception fails the epoch. */
  public interface Step<T> {
    void take(T result) throws IOException;
  }

  /** Runs on the owner's thread. An exception fails the epoch. */
  public interface Action {
    void run() throws IOException;
  }

  private final Owner owner;
  private final @Nullable Epoch parent;
  private final Consumer<Throwable> onFailure;
  private final List<AutoCloseable> owned = new ArrayList<>();
  private volatile boolean over;

  Epoch(Owner owner, @Nullable Epoch parent, Consumer<Throwable> onFailure) {
    this.owner = owner;
    this.parent = parent;
    this.onFailure = onFailure;
  }

  /** A part of this work, which ends with it but may fail alone. */
  public Epoch child(Consumer<Throwable> onChildFailure) {
    return own(new Epoch(owner, this, onChildFailure));
  }

  /** Goes on with the result, which this epoch owns if it can be closed. */
  public <T> void then(CompletableFuture<T> work, Step<T> next) {
    then(work, next, this::fail);
  }

  public <T> void then(CompletableFuture<T> work, Step<T> next, Step<Throwable> otherwise) {
    work.whenComplete(
        (result, failure) ->
            owner.post(
                () -> {
                  if (failure != null) {
                    run(() -> otherwise.take(causeOf(failure)));
                    return;
                  }
                  if (result instanceof AutoCloseable resource) {
                    own(resource);
                  }
                  run(() -> next.take(result));
                }));
  }

  /** Goes on at the first review in which the condition holds. */
  public void when(BooleanSupplier condition, Action next) {
    own(new Wait(condition, next));
  }

  public void after(Duration delay, Action next) {
    long moment = owner.nanosAfter(delay);
    when(() -> owner.hasPassed(moment), next);
  }

  /** Runs the action now, unless the epoch has ended. */
  public void run(Action action) {
    try {
      if (!over) {
        action.run();
      }
    } catch (IOException | RuntimeException e) {
      fail(e);
    }
  }

  /** Runs a job on a lane, unless the epoch ends before the job's turn comes. Any thread. */
  public <T> CompletableFuture<T> call(Lane lane, Lane.Job<T> job) {
    return lane.call(
        () -> {
          requireLive();
          return job.run();
        });
  }

  /** Any thread. */
  public void requireLive() throws IOException {
    if (over) {
      throw new IOException("it was called off");
    }
  }

  /** Any thread. */
  public boolean isOver() {
    return over;
  }

  /** Closes the resource when the epoch ends. Closing it must not block. */
  public <T extends AutoCloseable> T own(T resource) {
    if (over) {
      closeQuietly(resource);
    } else {
      owned.add(resource);
    }
    return resource;
  }

  public <T extends AutoCloseable> T disown(T resource) {
    owned.remove(resource);
    return resource;
  }

  public void fail(String because) {
    fail(new IOException(because));
  }

  public void fail(Throwable failure) {
    if (over) {
      return;
    }
    if (!(failure instanceof IOException)) {
      owner.onUnexpected(failure);
    }
    close();
    onFailure.accept(failure);
  }

  /** Ends the epoch without a failure. */
  @Override
  public void close() {
    if (over) {
      return;
    }
    over = true;
    if (parent != null) {
      parent.disown(this);
    }
    while (!owned.isEmpty()) {
      closeQuietly(owned.remove(owned.size() - 1));
    }
    owner.wake();
  }

  private static Throwable causeOf(Throwable failure) {
    Throwable cause = failure.getCause();
    return failure instanceof CompletionException && cause != null ? cause : failure;
  }

  private static void closeQuietly(AutoCloseable resource) {
    try {
      resource.close();
    } catch (Exception e) {
      log.error("Cannot release {}", resource, e);
    }
  }

  private final class Wait implements AutoCloseable {
    private final Runnable check;

    Wait(BooleanSupplier condition, Action next) {
      check =
          () ->
              run(
                  () -> {
                    if (condition.getAsBoolean()) {
                      disown(this).close();
                      owner.wake();
                      next.run();
                    }
                  });
      owner.watch(check);
    }

    @Override
    public void close() {
      owner.unwatch(check);
    }
  }
}
