package dev.psyncrelay.simulator;

import static dev.psyncrelay.simulator.World.MILLI;
import static dev.psyncrelay.simulator.World.SECOND;

import dev.psyncrelay.client.CommandLink;
import dev.psyncrelay.client.Outcome;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import java.util.function.Supplier;

/** A Sentinel or a cluster node: a server that tells the relay who it believes is the master. */
abstract class ModelInformant {
  record Belief(String master, long epoch) {}

  final String name;
  Belief belief;

  /** The connection opens, and no answer comes. */
  boolean frozen;

  String password = "";
  long delayNanos = MILLI;
  boolean refusesSubscribers;
  int subscribeCalls;

  private final World world;
  private final List<Link> connected = new ArrayList<>();
  private boolean up = true;

  ModelInformant(World world, String name, Belief belief) {
    this.world = world;
    this.name = name;
    this.belief = belief;
  }

  abstract Outcome answer(List<String> words);

  /** It has lost its configuration, and takes an empty server for the master. */
  abstract void startEmpty(String emptyServer);

  void learn(Belief news) {
    belief = news;
    if (!frozen) {
      connected.forEach(Link::announce);
    }
  }

  boolean isReachable() {
    return up && !frozen;
  }

  void setUp(boolean now) {
    up = now;
    if (!up) {
      connected.clear();
    }
  }

  int connections() {
    return connected.size();
  }

  /** The relay's process has ended. */
  void dropConnections() {
    connected.clear();
  }

  CommandLink link(String login, Executor owner) {
    return new Link(login, owner);
  }

  private final class Link implements CommandLink {
    private final String login;
    private final Executor owner;
    private Runnable onMessage = () -> {};
    private boolean closed;

    Link(String login, Executor owner) {
      this.login = login;
      this.owner = owner;
    }

    @Override
    public void ask(List<String> words, Consumer<Outcome> then) {
      send(() -> answer(words), then);
    }

    @Override
    public void subscribe(String channel, Runnable listener, Consumer<Outcome> then) {
      subscribeCalls++;
      send(
          () -> {
            if (refusesSubscribers) {
              return new Outcome.Refused("NOPERM no permissions to access a channel");
            }
            onMessage = listener;
            return new Outcome.Value(List.of());
          },
          then);
    }

    private void send(Supplier<Outcome> command, Consumer<Outcome> then) {
      world.require(!closed, () -> "a closed link to " + name + " was used");
      Outcome outcome;
      if (!isReachable()) {
        connected.remove(this);
        outcome = new Outcome.Failed(up ? "no answer within 2 s" : "connection refused");
      } else if (!isOpen() && !login.equals(password)) {
        outcome = new Outcome.Refused("WRONGPASS in answer to AUTH");
      } else {
        if (!isOpen()) {
          connected.add(this);
        }
        outcome = command.get();
      }
      deliver(up && frozen ? 2 * SECOND : delayNanos, () -> then.accept(outcome));
    }

    private void announce() {
      deliver(delayNanos, onMessage);
    }

    private void deliver(long nanos, Runnable callback) {
      Runnable unlessClosed =
          () -> {
            if (!closed) {
              callback.run();
            }
          };
      world.after(nanos, () -> owner.execute(unlessClosed));
    }

    @Override
    public boolean isOpen() {
      return connected.contains(this);
    }

    @Override
    public void close() {
      closed = true;
      connected.remove(this);
    }
  }
}
