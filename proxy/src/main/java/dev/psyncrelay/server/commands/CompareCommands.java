package dev.psyncrelay.server.commands;

import static java.util.concurrent.CompletableFuture.completedFuture;

import dev.psyncrelay.protocol.Reply;
import dev.psyncrelay.protocol.Request;
import dev.psyncrelay.replication.serve.Holds;
import dev.psyncrelay.replication.serve.WrittenKeys;
import dev.psyncrelay.runtime.Failures;
import io.netty.util.AttributeKey;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** What {@code psync-relay compare} asks of a relay. */
final class CompareCommands {
  private static final AttributeKey<Boolean> HAS_HELD = AttributeKey.valueOf("hasHeld");

  private final RelayControl relay;

  CompareCommands(RelayControl relay) {
    this.relay = relay;
  }

  List<Command> commands() {
    return List.of(
        Command.of("relay|leaves", 2, (client, request) -> leaves()),
        Command.slow("relay|hold", -3, this::hold),
        Command.slow("relay|written", 5, (client, request) -> written(request)));
  }

  private Reply leaves() {
    return Reply.array(
        relay.holds().servers().stream()
            .map(
                leaf ->
                    Reply.array(
                        Reply.integer(leaf.id()),
                        Reply.bulk(leaf.address()),
                        Reply.integer(leaf.port()),
                        Reply.bulk(leaf.host())))
            .toList());
  }

  private CompletableFuture<Reply> hold(Client client, Request request) throws CommandException {
    if (request.size() > 4) {
      throw CommandException.syntax();
    }
    long leafId = notNegative(request, 2);
    if (request.is(3, "off")) {
      relay.holds().release(client, leafId);
      return completedFuture(Reply.OK);
    }
    long offset = request.size() == 4 ? notNegative(request, 3) : -1;
    Holds holds = relay.holds();
    var obstacle = offset < 0 ? holds.begin(client, leafId) : holds.advance(client, leafId, offset);
    if (client.channel.attr(HAS_HELD).setIfAbsent(true) == null) {
      client.channel.closeFuture().addListener(closed -> holds.releaseAll(client));
    }
    return obstacle.thenApply(why -> why.isEmpty() ? Reply.OK : Reply.error("ERR " + why.get()));
  }

  private CompletableFuture<Reply> written(Request request) throws CommandException {
    long after = notNegative(request, 3);
    long through = notNegative(request, 4);
    if (through < after) {
      throw new CommandException("ERR the second offset is before the first");
    }
    return relay
        .writtenKeys(request.text(2), after, through)
        .thenApply(CompareCommands::describe)
        .exceptionallyCompose(
            failure ->
                failure.getCause() instanceof UncheckedIOException unread
                        && unread.getCause() != null
                    ? completedFuture(refusal(unread.getCause()))
                    : CompletableFuture.failedFuture(failure));
  }

  private static Reply describe(WrittenKeys keys) {
    List<Reply> pairs = new ArrayList<>();
    keys.shifts()
        .forEach((hash, shift) -> pairs.addAll(List.of(Reply.integer(hash), Reply.integer(shift))));
    return keys.any() ? Reply.NULL : Reply.array(pairs);
  }

  private static Reply refusal(IOException cause) {
    boolean early = cause instanceof WrittenKeys.TooEarlyException;
    return Reply.error((early ? "TRYAGAIN " : "ERR ") + Failures.describe(cause));
  }

  private static long notNegative(Request request, int index) throws CommandException {
    long value = request.number(index).orElse(-1);
    if (value < 0) {
      throw CommandException.notAnInteger();
    }
    return value;
  }
}
