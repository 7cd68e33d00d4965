package dev.psyncrelay.simulator;

import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Queue;
import java.util.function.Consumer;
import java.util.function.LongConsumer;

/** A TCP connection, as whole messages that arrive in order and may be late. */
final class Connection {
  /** The side that dialled. */
  interface Client {
    /** Empty for a keep-alive. */
    void onLine(String line);

    void onRdb(byte[] rdb);

    void onBytes(byte[] stream);

    void onClosed();
  }

  /** The longest that a message takes when nothing holds it up. */
  private static final long USUAL_TRANSIT = 200 * World.MILLI;

  /** A relay must notice a silence that lasts longer, so that is an outage and no excuse. */
  private static final long LONGEST_UNNOTICED = 20 * World.SECOND;

  final String from;
  final Host to;
  LongConsumer onAck = offset -> {};
  Runnable onClientGone = () -> {};

  /** A relay has dialled the server that it was told to follow. */
  boolean toUpstream;

  /** The server's flaw, if the client could see it when it dialled. */
  Flaw shownFlaw;

  boolean askedInfo;

  /** How long the latest message to the client was on its way. */
  long lastTransit;

  private final World world;
  private final Network network;
  private final Client client;
  private final long latency;

  /** When each message that is on its way to the client was sent. */
  private final Queue<Long> underWay = new ArrayDeque<>();

  private long heldUntil;
  private long lastDown;
  private long lastUp;
  private boolean clientOpen = true;
  private boolean serverOpen = true;

  Connection(World world, Network network, String from, Host to, Client client) {
    this.world = world;
    this.network = network;
    this.from = from;
    this.to = to;
    this.client = client;
    latency = world.between(50_000, 5 * World.MILLI);
  }

  boolean isClientOpen() {
    return clientOpen;
  }

  boolean isServerOpen() {
    return serverOpen;
  }

  void toServer(Runnable message) {
    lastUp = Math.max(lastUp, earliestArrival());
    long sentAt = world.nanos();
    world.after(
        lastUp - world.nanos(),
        () -> {
          if (serverOpen) {
            excuseDelay(sentAt);
            message.run();
          }
        });
  }

  void toClient(Consumer<Client> message) {
    lastDown = Math.max(lastDown, earliestArrival());
    underWay.add(world.nanos());
    if (lastDown - world.nanos() > USUAL_TRANSIT) {
      network.onHeld(this);
    }
    world.after(
        lastDown - world.nanos(),
        () -> {
          if (clientOpen) {
            long sentAt = underWay.remove();
            lastTransit = world.nanos() - sentAt;
            excuseDelay(sentAt);
            message.accept(client);
          }
        });
  }

  /** A connection that stalls and stays open is any replica's risk. */
  private void excuseDelay(long sentAt) {
    if (world.nanos() - sentAt > USUAL_TRANSIT) {
      network.excuses.add(from, sentAt, world.nanos());
    }
  }

  private void closeClient() {
    clientOpen = false;
    if (!underWay.isEmpty() && world.nanos() - underWay.peek() < LONGEST_UNNOTICED) {
      excuseDelaySoFar();
    }
    underWay.clear();
  }

  void excuseDelaySoFar() {
    if (!underWay.isEmpty()) {
      excuseDelay(underWay.peek());
    }
  }

  /** Whether it is stalled or parted. */
  boolean isHeld() {
    return Math.max(earliestArrival(), Math.max(lastUp, lastDown)) - world.nanos() > USUAL_TRANSIT;
  }

  private long earliestArrival() {
    return Math.max(Math.max(world.nanos(), heldUntil), network.partedUntil(from, to.name()))
        + latency;
  }

  void sendLine(String line) {
    toClient(client -> client.onLine(line));
  }

  /** Sometimes in two parts, so that a cut can fall inside a command. */
  void sendBytes(byte[] stream) {
    int split = world.chance(0.2) ? world.random.nextInt(stream.length) : 0;
    if (split > 0) {
      toClient(client -> client.onBytes(Arrays.copyOf(stream, split)));
      lastDown += world.random.nextInt((int) (20 * World.MILLI));
    }
    toClient(client -> client.onBytes(Arrays.copyOfRange(stream, split, stream.length)));
  }

  void stall(long nanos) {
    heldUntil = world.nanos() + nanos;
  }

  void closeByClient() {
    if (clientOpen) {
      closeClient();
      toServer(this::endServerSide);
    }
  }

  /** What was sent before still arrives. */
  void closeByServer() {
    if (serverOpen) {
      serverOpen = false;
      network.forget(this);
      toClient(client -> endClientSide());
    }
  }

  /** Both sides see a reset, and what was on its way is lost. */
  void cut() {
    endClientSide();
    endServerSide();
  }

  private void endClientSide() {
    if (clientOpen) {
      closeClient();
      client.onClosed();
    }
  }

  private void endServerSide() {
    if (serverOpen) {
      serverOpen = false;
      network.forget(this);
      onClientGone.run();
    }
  }

  @Override
  public String toString() {
    return from + "->" + to.name();
  }
}
