package dev.psyncrelay.server.commands;

import static dev.psyncrelay.server.commands.Command.Flag.NO_MULTI;
import static dev.psyncrelay.server.commands.Command.Flag.WHILE_SUBSCRIBED;

import dev.psyncrelay.protocol.Reply;
import dev.psyncrelay.protocol.Request;
import io.netty.channel.ChannelFutureListener;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;

/**
 * Pub/sub on Sentinel's hello channel alone. Sentinel reopens a link on which it hears nothing, so
 * what it publishes here is delivered here. Any thread.
 */
public final class HelloChannel {
  public static final String NAME = "__sentinel__:hello";

  private final Map<Client, Subscriber> subscribers = new ConcurrentHashMap<>();
  private final Semaphore places = new Semaphore(Limits.SUBSCRIBERS);
  private final Clients clients;

  public HelloChannel(Clients clients) {
    this.clients = clients;
  }

  public List<Command> commands() {
    return List.of(
        Command.of("subscribe", -2, this::subscribe, NO_MULTI, WHILE_SUBSCRIBED),
        Command.of("unsubscribe", -1, this::unsubscribe, NO_MULTI, WHILE_SUBSCRIBED),
        Command.of("publish", 3, (client, request) -> publish(request)));
  }

  private Reply subscribe(Client client, Request request) throws CommandException {
    var confirmations = new ArrayList<Reply>();
    for (String channel : request.textsFrom(1)) {
      checkName(channel);
      confirmations.add(Reply.push(Reply.bulk("subscribe"), Reply.bulk(NAME), Reply.integer(1)));
    }
    if (!subscribers.containsKey(client)) {
      if (!places.tryAcquire()) {
        throw new CommandException("ERR at most " + Limits.SUBSCRIBERS + " clients may subscribe");
      }
      var subscriber = new Subscriber(client);
      subscribers.put(client, subscriber);
      client.type = Client.Type.PUBSUB;
      client.channel.closeFuture().addListener(subscriber.onClose);
    }
    return Reply.sequence(confirmations);
  }

  private Reply unsubscribe(Client client, Request request) {
    var confirmations = new ArrayList<Reply>();
    for (String channel : request.size() == 1 ? List.of(NAME) : request.textsFrom(1)) {
      if (channel.equals(NAME)) {
        remove(client);
      }
      int left = subscribers.containsKey(client) ? 1 : 0;
      confirmations.add(
          Reply.push(Reply.bulk("unsubscribe"), Reply.bulk(channel), Reply.integer(left)));
    }
    return Reply.sequence(confirmations);
  }

  private Reply publish(Request request) throws CommandException {
    checkName(request.text(1));
    byte[] payload = request.bytes(2);
    if (payload.length > Limits.MESSAGE_BYTES) {
      throw new CommandException(
          "ERR a message may have at most " + Limits.MESSAGE_BYTES + " bytes");
    }
    Reply message = Reply.push(Reply.bulk("message"), Reply.bulk(NAME), Reply.bulk(payload));
    int receivers = 0;
    for (Subscriber subscriber : subscribers.values()) {
      receivers += subscriber.offer(message) ? 1 : 0;
    }
    return Reply.integer(receivers);
  }

  private void remove(Client client) {
    Subscriber subscriber = subscribers.remove(client);
    if (subscriber != null) {
      places.release();
      client.type = Client.Type.NORMAL;
      client.channel.closeFuture().removeListener(subscriber.onClose);
    }
  }

  private static void checkName(String channel) throws CommandException {
    if (!channel.equals(NAME)) {
      throw new CommandException(
          "ERR psync-relay carries only the channel " + NAME + "; use the master or a replica");
    }
  }

  private final class Subscriber {
    private final Client client;
    private final Semaphore inFlight = new Semaphore(Limits.MESSAGES_IN_FLIGHT);
    private final ChannelFutureListener onClose;

    Subscriber(Client client) {
      this.client = client;
      onClose = closed -> remove(client);
    }

    /** Hellos repeat every two seconds, so one that meets a busy loop can be skipped. */
    boolean offer(Reply message) {
      if (!inFlight.tryAcquire()) {
        return false;
      }
      client.channel.eventLoop().execute(() -> deliver(message));
      return true;
    }

    private void deliver(Reply message) {
      inFlight.release();
      // By now it may be a leaf, or part-way through the array that answers an EXEC.
      if (client.type != Client.Type.PUBSUB || client.transaction.isRunning()) {
        return;
      }
      client.outbox.add(message, client.protocol);
      if (!client.outbox.flush(Limits.OUTPUT_PER_CLIENT)) {
        clients.report(
            Clients.Incident.OUTPUT_LIMIT,
            client.address,
            "closed because it does not read its messages");
        clients.kill(client);
      }
    }
  }
}
