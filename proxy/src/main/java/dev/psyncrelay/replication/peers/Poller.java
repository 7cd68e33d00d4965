package dev.psyncrelay.replication.peers;

import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.runtime.Owner;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Reads one server's INFO for all who ask, over a connection that stays open while they keep
 * asking. On the coordinator's thread.
 */
public final class Poller {
  private static final Duration KEPT_OPEN = Duration.ofSeconds(3);

  /** The server's answer, which shows it as it was no earlier than these times. */
  public record Reading(MasterFacts facts, long askedAtNanos, long askedAtMillis) {
    public ServerFacts server() {
      return facts.server();
    }
  }

  private final Owner owner;
  private final Dialer dialer;
  private final Epoch parent;
  private final Peer peer;
  private @Nullable Epoch session;
  private @Nullable PeerLink link;
  private @Nullable CompletableFuture<Reading> underWay;
  private @Nullable CompletableFuture<Reading> next;
  private long usedAtNanos;

  public Poller(Owner owner, Dialer dialer, Epoch parent, Peer peer) {
    this.owner = owner;
    this.dialer = dialer;
    this.parent = parent;
    this.peer = peer;
  }

  /** The answer to an INFO that is sent after this call. */
  public CompletableFuture<Reading> read() {
    CompletableFuture<Reading> answer = next != null ? next : new CompletableFuture<>();
    next = answer;
    askIfIdle();
    return answer;
  }

  private void askIfIdle() {
    CompletableFuture<Reading> answer = next;
    if (underWay == null && answer != null) {
      underWay = answer;
      next = null;
      ask(answer);
    }
  }

  private void ask(CompletableFuture<Reading> answer) {
    if (session != null && !session.isOver() && link != null && link.isOpen()) {
      askOn(session, link, answer);
      return;
    }
    if (session != null) {
      session.close();
    }
    Epoch opened = parent.child(failure -> finish(done -> done.completeExceptionally(failure)));
    session = opened;
    link = null;
    opened.when(() -> underWay == null && owner.hasPassed(usedAtNanos, KEPT_OPEN), opened::close);
    opened.then(
        dialer.dial(peer),
        dialled -> {
          link = dialled;
          askOn(opened, dialled, answer);
        });
  }

  private void askOn(Epoch epoch, PeerLink open, CompletableFuture<Reading> answer) {
    long nanos = owner.nanos();
    long millis = owner.clock().millis();
    epoch.then(
        MasterFacts.ask(open),
        facts -> finish(done -> answer.complete(new Reading(facts, nanos, millis))));
  }

  private void finish(Consumer<CompletableFuture<Reading>> outcome) {
    Optional.ofNullable(underWay).ifPresent(outcome);
    underWay = null;
    usedAtNanos = owner.nanos();
    askIfIdle();
  }
}
