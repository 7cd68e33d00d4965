package dev.psyncrelay.replication.follow.locate;

import dev.psyncrelay.client.CommandLink;
import dev.psyncrelay.client.Outcome;
import dev.psyncrelay.client.Target;
import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.runtime.Backoff;
import dev.psyncrelay.runtime.Lane;
import java.time.Duration;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Asks some servers a question every second, and keeps their latest answers. Owned by the lane.
 *
 * @param <A> an answer
 */
final class Polls<A> implements AutoCloseable {
  private static final Duration INTERVAL = Duration.ofSeconds(1);
  private static final Duration LONGEST_FIRST_ROUND = Duration.ofSeconds(10);
  private static final Backoff RESUBSCRIBE =
      new Backoff(Duration.ofSeconds(5), Duration.ofMinutes(1));

  private final Context context;
  private final BiFunction<Endpoint, Settings, Target> login;
  private final Consumer<Poll> question;
  private final Consumer<Poll> onPolled;
  private final Map<Endpoint, Poll> polls = new LinkedHashMap<>();
  private final CompletableFuture<Void> firstRound = new CompletableFuture<>();

  /** {@code question} must lead to one call of {@link Poll#answered} or {@link Poll#failed}. */
  Polls(
      Context context,
      BiFunction<Endpoint, Settings, Target> login,
      Consumer<Poll> question,
      Consumer<Poll> onPolled) {
    this.context = context;
    this.login = login;
    this.question = question;
    this.onPolled = onPolled;
  }

  /** Any thread. Completes once the first round has been reviewed, or has taken too long. */
  CompletableFuture<Void> start(Runnable chooseServers) {
    context.lane().after(LONGEST_FIRST_ROUND, () -> firstRound.complete(null));
    context.lane().execute(chooseServers);
    return firstRound;
  }

  /** Starts on the new ones, and stops the others. */
  void askOnly(Collection<Endpoint> wanted) {
    polls.values().stream().filter(poll -> !wanted.contains(poll.address)).forEach(Poll::close);
    polls.keySet().retainAll(wanted);
    wanted.forEach(address -> polls.computeIfAbsent(address, Poll::new));
  }

  boolean isFirstRound() {
    return !firstRound.isDone();
  }

  /** The quickest server may be a stale one, so the first decision waits for all. */
  boolean awaitsFirstAnswers() {
    return isFirstRound() && !polls.values().stream().allMatch(poll -> poll.polled);
  }

  /** The latest answer of each server whose last poll worked. */
  Map<Endpoint, A> answers() {
    var answers = new LinkedHashMap<Endpoint, A>();
    polls.keySet().forEach(at -> answerOf(at).ifPresent(answer -> answers.put(at, answer)));
    return answers;
  }

  Optional<A> answerOf(Endpoint address) {
    return Optional.ofNullable(polls.get(address)).map(poll -> poll.answer);
  }

  /** An address from an answer, if it is one. An IPv6 address has at least two colons. */
  static Optional<Endpoint> address(String host, String port) {
    boolean isHost =
        host.length() <= 255 && host.matches("\\w[\\w.-]*|[0-9a-fA-F]*:[0-9a-fA-F]*:[\\w.:%-]*");
    return isHost && port.matches("[1-9]\\d{0,4}") && Integer.parseInt(port) <= 65_535
        ? Optional.of(new Endpoint(host, Integer.parseInt(port)))
        : Optional.empty();
  }

  /** Any thread. */
  @Override
  public void close() {
    context.lane().execute(() -> askOnly(List.of()));
  }

  /** The polls of one server. */
  final class Poll {
    final Endpoint address;

    /** Why the last poll failed; null if it worked. */
    @Nullable Outcome failure;

    private Target target;
    private CommandLink link;
    private CommandLink subscriber;
    private Lane.Timer next;
    private @Nullable A answer;
    private boolean polled;
    private boolean underWay;
    private boolean hurried;
    private boolean subscribing;
    private int failedSubscriptions;

    private Poll(Endpoint address) {
      this.address = address;
      target = login.apply(address, context.settings().get());
      link = context.links().apply(target);
      subscriber = context.links().apply(target);
      next = context.lane().after(Duration.ZERO, this::begin);
    }

    /** Polls at once after each message on the channel. Call it again to keep the subscription. */
    void hurryOn(String channel) {
      if (!subscribing && !subscriber.isOpen()) {
        subscribing = true;
        subscriber.close();
        subscriber = context.links().apply(target);
        subscriber.subscribe(channel, this::hurry, this::onSubscribed);
      }
    }

    private void onSubscribed(Outcome reply) {
      failedSubscriptions = reply instanceof Outcome.Value ? 0 : failedSubscriptions + 1;
      if (failedSubscriptions > 0) {
        subscriber.close();
      }
      context.lane().after(RESUBSCRIBE.after(failedSubscriptions), () -> subscribing = false);
    }

    private void hurry() {
      hurried = true;
      begin();
    }

    private void begin() {
      if (underWay || !equals(polls.get(address))) {
        return;
      }
      next.cancel();
      underWay = true;
      hurried = false;
      Target current = login.apply(address, context.settings().get());
      if (!current.equals(target)) {
        link.close();
        target = current;
        link = context.links().apply(target);
      }
      question.accept(this);
    }

    /** A command that gets no value fails the poll. */
    void ask(List<String> words, Consumer<Outcome.Value> then) {
      link.ask(
          words,
          reply -> {
            if (reply instanceof Outcome.Value value) {
              then.accept(value);
            } else {
              failed(reply);
            }
          });
    }

    void answered(A value) {
      end(value, null);
    }

    void failed(Outcome why) {
      if (!subscribing) {
        // A subscriber sends nothing, so it would never notice that the peer is gone.
        subscriber.close();
      }
      end(null, why);
    }

    private void end(@Nullable A value, @Nullable Outcome why) {
      answer = value;
      failure = why;
      polled = true;
      underWay = false;
      next = context.lane().after(hurried ? Duration.ZERO : INTERVAL, this::begin);
      onPolled.accept(this);
      if (!awaitsFirstAnswers()) {
        firstRound.complete(null);
      }
    }

    private void close() {
      next.cancel();
      link.close();
      subscriber.close();
    }
  }
}
