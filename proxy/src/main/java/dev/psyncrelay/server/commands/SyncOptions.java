package dev.psyncrelay.server.commands;

import dev.psyncrelay.config.Words;
import dev.psyncrelay.protocol.Reply;
import dev.psyncrelay.protocol.Request;
import dev.psyncrelay.replication.peers.SnapshotPart;
import dev.psyncrelay.replication.serve.SyncRequest;
import dev.psyncrelay.runtime.SafeText;
import java.util.HashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** What one connection said with REPLCONF before its PSYNC. Owned by its event loop. */
final class SyncOptions {
  private final Set<String> capabilities = new HashSet<>();
  private String host;
  private int port;
  private String version = "";
  private boolean snapshotOnly;
  private @Nullable SnapshotPart held;
  private SyncRequest.Contents contents = SyncRequest.Contents.EVERYTHING;

  SyncOptions(String peerHost) {
    host = peerHost;
  }

  Reply replconf(Request request) throws CommandException {
    if (request.size() % 2 == 0) {
      throw CommandException.syntax();
    }
    for (int i = 1; i < request.size(); i += 2) {
      if (request.is(i, "ack") || request.is(i, "getack")) {
        return Reply.NONE;
      }
      apply(request, i);
    }
    return Reply.OK;
  }

  /** {@code request} is a PSYNC or a SYNC. */
  SyncRequest toSyncRequest(Request request, SyncRequest.Connection origin)
      throws CommandException {
    if (request.size() == 1) {
      return with(null, 0, origin);
    }
    if (request.is(3, "failover")) {
      throw new CommandException(
          "ERR psync-relay holds no keyspace and cannot become a master; name a real replica with"
              + " FAILOVER TO");
    }
    long nextOffset = request.number(2).orElseThrow(CommandException::notAnInteger);
    String id = request.text(1);
    if (!SafeText.isWord(id, Limits.NAME_CHARS)) {
      throw new CommandException("ERR that is not a replication id");
    }
    return with(id, nextOffset, origin);
  }

  private SyncRequest with(@Nullable String id, long nextOffset, SyncRequest.Connection origin) {
    return new SyncRequest(
        id,
        nextOffset,
        host,
        port,
        Set.copyOf(capabilities),
        snapshotOnly || held != null,
        contents,
        origin,
        held,
        version);
  }

  private void apply(Request request, int option) throws CommandException {
    int value = option + 1;
    switch (request.lowerCase(option)) {
      case "listening-port" -> port = inRange(request, value, 65535);
      case "ip-address" -> host = address(request.text(value));
      case "capa" -> addCapability(request.lowerCase(value));
      case "rdb-only" -> snapshotOnly = inRange(request, value, 1) == 1;
      case SnapshotPart.OPTION ->
          held = SnapshotPart.parse(request.text(value)).orElseThrow(CommandException::syntax);
      case "version" ->
          version =
              request.text(value).matches("[0-9]{1,3}(\\.[0-9]{1,3}){2}")
                  ? request.text(value)
                  : "";
      case "rdb-filter-only" -> contents = contents(request.lowerCase(value));
      // After +OK the replica would expect whatever the option turns on.
      default ->
          throw new CommandException(
              "ERR Unrecognized REPLCONF option: " + Words.show(request.text(option)));
    }
  }

  private static SyncRequest.Contents contents(String filter) throws CommandException {
    return switch (filter.strip()) {
      case "" -> SyncRequest.Contents.NOTHING;
      case "functions" -> SyncRequest.Contents.FUNCTIONS;
      default ->
          throw new CommandException(
              "ERR Unsupported rdb-filter-only option: " + Words.show(filter));
    };
  }

  private void addCapability(String name) {
    boolean room = capabilities.size() < Limits.CAPABILITIES;
    if (room && SafeText.isWord(name, Limits.CAPABILITY_CHARS)) {
      capabilities.add(name);
    }
  }

  private static String address(String text) throws CommandException {
    if (text.isEmpty() || !SafeText.isWord(text, Limits.ADDRESS_CHARS) || text.contains(",")) {
      throw new CommandException(
          "ERR REPLCONF ip-address takes 1 to %d printable ASCII characters, with no space or comma"
              .formatted(Limits.ADDRESS_CHARS));
    }
    return text;
  }

  private static int inRange(Request request, int index, int max) throws CommandException {
    long value = request.number(index).orElse(-1);
    if (value < 0 || value > max) {
      throw CommandException.notAnInteger();
    }
    return (int) value;
  }
}
