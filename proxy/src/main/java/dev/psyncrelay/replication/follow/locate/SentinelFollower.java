package dev.psyncrelay.replication.follow.locate;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.psyncrelay.client.Outcome;
import dev.psyncrelay.client.Outcome.Value;
import dev.psyncrelay.client.Target;
import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.SentinelMonitor;
import dev.psyncrelay.monitoring.status.Problem;
import dev.psyncrelay.replication.follow.locate.SentinelVote.Answer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Tells the relay to follow the master that the Sentinels of {@code sentinel-monitor} name. Owned
 * by the lane.
 */
public final class SentinelFollower implements AutoCloseable {
  private final String masterName;
  private final List<Endpoint> sentinels;
  private final Context context;
  private final Polls<Answer> polls;
  private final SentinelVote vote;
  private final Problem split;
  private final Consumer<String> onEpoch;

  /** What has been logged about each Sentinel that is left out. */
  private final Map<Endpoint, Outcome> leftOut = new HashMap<>();

  /**
   * Starts nothing yet.
   *
   * @param memory the text that {@code onEpoch} last got before a restart, or empty
   */
  public SentinelFollower(
      SentinelMonitor monitor, Context context, String memory, Consumer<String> onEpoch) {
    this.onEpoch = onEpoch;
    this.context = context;
    masterName = monitor.name();
    sentinels = monitor.sentinels().stream().distinct().toList();
    vote = new SentinelVote(sentinels.size());
    split = new Problem(context.events());
    polls = new Polls<>(context, Target::sentinel, this::ask, this::onPolled);
    Endpoint master = context.upstream().get();
    String[] epochAndRest = memory.split(" ", 2);
    // An epoch says nothing about another master, or under another name.
    if (master != null
        && epochAndRest[0].matches("\\d{1,18}")
        && memory.equals(memoryOf(Long.parseLong(epochAndRest[0]), master))) {
      vote.recall(new Answer(master, Long.parseLong(epochAndRest[0]), false));
    }
  }

  private String memoryOf(long epoch, @Nullable Endpoint master) {
    return epoch + " " + master + " " + masterName;
  }

  /** Any thread. Completes once each Sentinel has answered or failed to. */
  public CompletableFuture<Void> start() {
    return polls.start(() -> polls.askOnly(sentinels));
  }

  /**
   * The leader of a failover shows the new epoch in MASTER beside the old address until the very
   * end, so the address has to come from GET-MASTER-ADDR-BY-NAME. Reading the epoch before and
   * after it proves that the two belong together.
   */
  private void ask(Polls<Answer>.Poll poll) {
    poll.ask(
        sentinel("MASTER"),
        before ->
            poll.ask(
                sentinel("GET-MASTER-ADDR-BY-NAME"),
                address ->
                    poll.ask(
                        sentinel("MASTER"),
                        after -> onReplies(poll, before, address.words(), after))));
  }

  private List<String> sentinel(String subcommand) {
    return List.of("SENTINEL", subcommand, masterName);
  }

  private void onReplies(Polls<Answer>.Poll poll, Value before, List<String> address, Value after) {
    String epoch = after.field("config-epoch");
    Optional<Endpoint> master =
        address.size() == 2 ? Polls.address(address.get(0), address.get(1)) : Optional.empty();
    if (master.isEmpty() || !epoch.matches("\\d{1,18}")) {
      poll.failed(new Outcome.Refused("its answer names no master"));
    } else if (!epoch.equals(before.field("config-epoch"))) {
      ask(poll);
    } else {
      boolean failingOver = after.field("flags").contains("failover_in_progress");
      poll.answered(new Answer(master.get(), Long.parseLong(epoch), failingOver));
    }
  }

  private void onPolled(Polls<Answer>.Poll poll) {
    if (poll.failure != null) {
      leaveOut(poll.address, poll.failure);
    } else {
      // The announcement has no epoch, so it only prompts a poll.
      poll.hurryOn("+switch-master");
      if (leftOut.remove(poll.address) != null) {
        context.events().info("Sentinel " + poll.address + " answers again");
      }
    }
    if (!polls.awaitsFirstAnswers()) {
      decide(List.copyOf(polls.answers().values()));
    }
  }

  /** Logs the first failure. A wrong name or password is logged even if an outage came first. */
  private void leaveOut(Endpoint sentinel, Outcome why) {
    Outcome told = leftOut.get(sentinel);
    boolean isMistake = why instanceof Outcome.Refused;
    if (told == null || (isMistake && told instanceof Outcome.Failed)) {
      leftOut.put(sentinel, why);
      String advice = isMistake ? ". Check sentinel-monitor, sentinel-user and sentinel-pass" : "";
      context
          .events()
          .warn("Sentinel " + sentinel + " is left out for now: " + why.problem() + advice);
    }
  }

  private void decide(List<Answer> answers) {
    if (SentinelVote.isSplit(answers)) {
      split.report(
          "The Sentinels name different masters of %s at one config-epoch. Correct those that are wrong"
              .formatted(masterName));
    } else {
      split.clear();
    }
    vote.decide(answers, context.upstream().get(), NANOSECONDS.toMillis(context.clock().nanos()))
        .ifPresent(this::follow);
    Endpoint master = context.upstream().get();
    vote.epochOf(master).ifPresent(epoch -> onEpoch.accept(memoryOf(epoch, master)));
  }

  private void follow(Answer answer) {
    String news =
        "Sentinel names %s as the master of %s (config-epoch %d)"
            .formatted(answer.master(), masterName, answer.epoch());
    context.events().info(news);
    context.follow().accept(answer.master());
  }

  /** Any thread. */
  @Override
  public void close() {
    polls.close();
  }
}
