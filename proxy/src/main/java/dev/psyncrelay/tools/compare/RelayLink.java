package dev.psyncrelay.tools.compare;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.protocol.InfoFields;
import dev.psyncrelay.replication.serve.Holds;
import dev.psyncrelay.replication.serve.WrittenKeys;
import dev.psyncrelay.runtime.SafeText;
import dev.psyncrelay.tools.remote.Connection;
import dev.psyncrelay.tools.remote.Response;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** What the relay knows and does for a comparison. Its holds end with this connection. */
final class RelayLink {
  private final Connection connection;
  private boolean mayHold = true;

  RelayLink(Connection connection) {
    this.connection = connection;
  }

  Endpoint upstream() throws IOException {
    InfoFields info = connection.info("replication");
    if (info.text("master_host").isEmpty()) {
      throw new IOException(connection + " has no master");
    }
    return new Endpoint(
        SafeText.excerpt(info.text("master_host")), (int) info.number("master_port").orElse(0));
  }

  List<Holds.Server> leaves() throws IOException {
    connection.send("RELAY", "LEAVES");
    Response reply = connection.read();
    if (reply.error().startsWith("ERR unknown")) {
      throw new IOException(connection + " is not a relay, or is too old for compare");
    }
    List<Holds.Server> leaves = new ArrayList<>();
    for (Response leaf : reply.list()) {
      List<Response> fields = leaf.list();
      leaves.add(
          new Holds.Server(
              fields.get(0).number(),
              fields.get(3).text(),
              (int) fields.get(2).number(),
              SafeText.excerpt(fields.get(1).text())));
    }
    return leaves;
  }

  /** False once the relay has refused a hold for want of the right. */
  boolean mayHold() {
    return mayHold;
  }

  /** Returns whether the leaf is held. */
  boolean hold(long leafId) throws IOException {
    if (!mayHold) {
      return false;
    }
    Response reply = askHold(leafId);
    mayHold = !reply.error().startsWith("NOPERM");
    return !reply.isError();
  }

  /** A hold that has run out is no error, because the leaf's own offset decides. */
  void advance(long leafId, long offset) throws IOException {
    connection.send("RELAY", "HOLD", leafId, offset);
    connection.read();
  }

  void release(long leafId) throws IOException {
    connection.call("RELAY", "HOLD", leafId, "OFF");
  }

  private Response askHold(long leafId) throws IOException {
    connection.send("RELAY", "HOLD", leafId);
    return connection.read();
  }

  WrittenKeys written(String id, long after, long through) throws IOException {
    if (after == through) {
      return WrittenKeys.NONE;
    }
    var patience = new Patience(Patience.TO_CATCH_UP);
    Response reply;
    do {
      connection.send("RELAY", "WRITTEN", id, after, through);
      reply = connection.read();
    } while (reply.error().startsWith("TRYAGAIN") && patience.lasts());
    if (reply.isNil()) {
      return WrittenKeys.ANY;
    }
    Map<Long, Long> shifts = new HashMap<>();
    List<Response> pairs = reply.list();
    for (int i = 0; i + 1 < pairs.size(); i += 2) {
      shifts.put(pairs.get(i).number(), pairs.get(i + 1).number());
    }
    return new WrittenKeys(false, shifts);
  }
}
