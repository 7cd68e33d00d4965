package dev.psyncrelay.server.commands;

import static dev.psyncrelay.server.commands.Command.Flag.NOT_QUEUED;
import static dev.psyncrelay.server.commands.Command.Flag.NO_AUTH;
import static dev.psyncrelay.server.commands.Command.Flag.NO_MULTI;
import static dev.psyncrelay.server.commands.Command.Flag.WHILE_SUBSCRIBED;
import static java.util.concurrent.CompletableFuture.completedFuture;

import dev.psyncrelay.protocol.Protocol;
import dev.psyncrelay.protocol.Reply;
import dev.psyncrelay.protocol.Request;
import java.util.concurrent.CompletableFuture;

/** Decides whether a client may run a request now, then runs or queues it. */
public final class Dispatcher {
  private final CommandTable table;
  private final Access access;
  private final SentinelLockout lockout;

  public Dispatcher(CommandTable table, Access access, SentinelLockout lockout) {
    this.lockout = lockout;
    this.table = table;
    this.access = access;
  }

  /** Call it on the client's event loop. */
  public CompletableFuture<Reply> run(Client client, Request request) {
    Command command;
    try {
      command = admit(client, request);
      client.lastCommand = command.name();
      if (client.transaction.isOpen() && !command.has(NOT_QUEUED)) {
        return completedFuture(client.transaction.enqueue(request));
      }
    } catch (CommandException refusal) {
      lockout.onRefusal(client, request, String.valueOf(refusal.getMessage()));
      client.transaction.doomIfOpen();
      return completedFuture(refusal.reply());
    }
    try {
      return command.action().start(client, request);
    } catch (CommandException refusal) {
      return completedFuture(refusal.reply());
    }
  }

  private Command admit(Client client, Request request) throws CommandException {
    Command command = table.find(request);
    boolean guarded = command == null || !command.has(NO_AUTH);
    if (guarded && access.needsAuth(client)) {
      throw access.loginRequired(client, command == null ? "" : command.name());
    }
    if (command == null) {
      throw table.unknown(request);
    }
    if (!command.takes(request.size())) {
      throw CommandException.wordCount(command.name());
    }
    if (guarded) {
      access.checkRight(client, command.name());
    }
    if (client.transaction.isOpen() && command.has(NO_MULTI)) {
      throw new CommandException("ERR Command not allowed inside a transaction");
    }
    boolean listensOnly = client.type == Client.Type.PUBSUB && client.protocol == Protocol.RESP2;
    if (listensOnly && !command.has(WHILE_SUBSCRIBED)) {
      throw new CommandException(
          "ERR Can't execute '%s': only SUBSCRIBE, UNSUBSCRIBE, PING and QUIT work while subscribed"
              .formatted(command.name()));
    }
    return command;
  }
}
