package dev.psyncrelay.tools.recover;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.protocol.InfoFields;
import dev.psyncrelay.tools.remote.Connection;
import dev.psyncrelay.tools.remote.Connector;
import dev.psyncrelay.tools.remote.Login;
import dev.psyncrelay.tools.remote.Response;
import io.lettuce.core.cluster.SlotHash;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The master that gets the keys, and the other masters of its cluster. One thread. */
public final class Target implements AutoCloseable {
  private static final int MAX_REDIRECTIONS = 16;
  private static final Pattern REDIRECTION =
      Pattern.compile("(MOVED|ASK) [0-9]+ \\[?([^ \\]]*)]?:([0-9]{1,5})");

  /**
   * What the named master says of itself.
   *
   * @param databases 0 if it does not tell
   * @param roomBytes how far it is below its maxmemory
   * @param clockAheadMillis of this machine's
   */
  public record Facts(
      String runId, boolean inCluster, long databases, long roomBytes, long clockAheadMillis) {}

  /** Gives the connection for a key's command, which must be sent before the next call. */
  interface Route {
    Connection to(Key key) throws IOException;
  }

  /** Sends at most one command for each key. It is called again for those that are redirected. */
  interface Sender {
    void send(List<Key> keys, Route route) throws IOException;
  }

  private static final class Node {
    final Connection connection;
    int database;

    Node(Connection connection) {
      this.connection = connection;
    }
  }

  private record Sent(Key key, Endpoint node, boolean asking) {}

  private final Endpoint master;
  private final Login login;
  private final Connector connector;
  private final Map<Endpoint, Node> nodes = new HashMap<>();
  private final Map<Integer, Endpoint> ownersOfSlots = new HashMap<>();
  private boolean inCluster;

  public Target(Endpoint master, Login login, Connector connector) {
    this.master = master;
    this.login = login;
    this.connector = connector;
  }

  /** Connects anew, and throws unless the server is a master. */
  Facts examine() throws IOException {
    close();
    Connection server = namedMaster();
    InfoFields info = server.info("default");
    long nowMillis = System.currentTimeMillis();
    if (!info.text("role").equals("master")) {
      throw new IOException(master + " is not a master; give --to the master's own address");
    }
    inCluster = info.text("cluster_enabled").equals("1");
    server.send("CONFIG", "GET", "databases");
    Response setting = server.read();
    String databases =
        setting.isList() && setting.list().size() == 2 ? setting.list().get(1).text() : "";
    long limitBytes = info.number("maxmemory").orElse(0);
    return new Facts(
        info.text("run_id"),
        inCluster,
        databases.matches("[0-9]{1,9}") ? Long.parseLong(databases) : 0,
        limitBytes == 0 ? Long.MAX_VALUE : limitBytes - info.number("used_memory").orElse(0),
        info.number("server_time_usec").orElse(nowMillis * 1000) / 1000 - nowMillis);
  }

  Connection namedMaster() throws IOException {
    return node(master).connection;
  }

  /** The master that has the key, as far as the redirections so far have shown. */
  Endpoint ownerOf(Key key) {
    return inCluster ? ownersOfSlots.getOrDefault(SlotHash.getSlot(key.name), master) : master;
  }

  /** Runs a command for each of some keys of one database, and gives the last replies. */
  Map<Key, Response> run(List<Key> keys, Sender sender) throws IOException {
    Map<Key, Response> replies = new LinkedHashMap<>();
    Map<Key, Endpoint> importers = new HashMap<>();
    List<Key> left = keys;
    for (int round = 0; !left.isEmpty(); round++) {
      if (round > MAX_REDIRECTIONS) {
        throw new IOException("the cluster keeps redirecting " + left.get(0));
      }
      List<Sent> sent = new ArrayList<>();
      sender.send(left, key -> prepare(key, importers, sent));
      left = new ArrayList<>();
      for (Sent command : sent) {
        Connection connection = node(command.node()).connection;
        if (command.asking()) {
          connection.read().orThrow();
        }
        Response reply = connection.read();
        if (isRedirected(command, reply, importers)) {
          left.add(command.key());
        } else {
          replies.put(command.key(), reply);
        }
      }
    }
    return replies;
  }

  private Connection prepare(Key key, Map<Key, Endpoint> importers, List<Sent> sent)
      throws IOException {
    Endpoint importer = importers.remove(key);
    Endpoint address = importer != null ? importer : ownerOf(key);
    Node node = node(address);
    if (node.database != key.database) {
      // No reply is due yet, since all keys of a run have the same database.
      node.connection.send("SELECT", key.database);
      Response reply = node.connection.read();
      if (reply.isError()) {
        throw new IOException(address + " refuses db " + key.database + ": " + reply.error());
      }
      node.database = key.database;
    }
    if (importer != null) {
      node.connection.send("ASKING");
    }
    sent.add(new Sent(key, address, importer != null));
    return node.connection;
  }

  private boolean isRedirected(Sent command, Response reply, Map<Key, Endpoint> importers) {
    Matcher redirection = REDIRECTION.matcher(reply.error());
    if (!inCluster || !redirection.matches()) {
      return false;
    }
    String host = redirection.group(2).isEmpty() ? command.node().host() : redirection.group(2);
    var other = new Endpoint(host, Math.min(0xffff, Integer.parseInt(redirection.group(3))));
    if (redirection.group(1).equals("ASK")) {
      importers.put(command.key(), other);
    } else {
      ownersOfSlots.put(SlotHash.getSlot(command.key().name), other);
    }
    return true;
  }

  private Node node(Endpoint address) throws IOException {
    Node node = nodes.get(address);
    if (node == null) {
      node =
          new Node(
              address.equals(master)
                  ? connector.open(address, login)
                  : connector.openPeer(address, login));
      nodes.put(address, node);
    }
    return node;
  }

  /** Closes the connections. The next command opens new ones. */
  @Override
  public void close() {
    nodes.values().forEach(node -> node.connection.close());
    nodes.clear();
  }

  @Override
  public String toString() {
    return master.toString();
  }
}
