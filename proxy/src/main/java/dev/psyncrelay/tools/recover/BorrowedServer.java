package dev.psyncrelay.tools.recover;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.protocol.InfoFields;
import dev.psyncrelay.tools.remote.Connection;
import dev.psyncrelay.tools.remote.Connector;
import dev.psyncrelay.tools.remote.Login;
import dev.psyncrelay.tools.remote.Response;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.InetAddress;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** An empty server that the operator lends for the replay, and gets back empty. */
public final class BorrowedServer implements Scratch {
  private final Endpoint server;
  private final Login login;
  private final Connector connector;

  /** Its own values of the settings that the replay changes. Empty until it is taken over. */
  private final Map<String, byte[]> settings = new LinkedHashMap<>();

  private InetAddress feedAddress = InetAddress.getLoopbackAddress();
  private boolean closed;

  public BorrowedServer(Endpoint server, Login login, Connector connector) {
    this.server = server;
    this.login = login;
    this.connector = connector;
  }

  @Override
  public synchronized void open(Target.Facts target) throws IOException {
    if (closed) {
      throw new InterruptedIOException("stopped");
    }
    try (Connection connection = connect()) {
      requireSpare(connection, target);
      feedAddress = connection.localAddress();
      Map<String, byte[]> own = new LinkedHashMap<>();
      for (String name : Replay.SETTINGS_CHANGED) {
        List<Response> nameAndValue = connection.call("CONFIG", "GET", name).list();
        if (nameAndValue.size() != 2) {
          throw new IOException(server + " has no setting " + name + "; is it Redis or Valkey?");
        }
        own.put(name, nameAndValue.get(1).bytes());
      }
      settings.putAll(own);
    }
  }

  /** A master that has just been flushed is empty too, and so are its replicas. */
  private void requireSpare(Connection connection, Target.Facts target) throws IOException {
    InfoFields info = connection.info("default");
    String problem = "";
    if (info.text("run_id").equals(target.runId())) {
      problem = "is the target itself";
    } else if (!info.text("role").equals("master") || !info.text("connected_slaves").equals("0")) {
      problem = "is a replica or has replicas";
    } else if (info.text("cluster_enabled").equals("1")) {
      problem = "is a cluster's node";
    } else if (!info.numbered("db").isEmpty() || info.number("number_of_libraries").orElse(0) > 0) {
      problem = "is not empty";
    }
    if (!problem.isEmpty()) {
      throw new IOException(
          server + " " + problem + "; --scratch takes an empty server that nothing else uses");
    }
  }

  @Override
  public Connection connect() throws IOException {
    return connector.open(server, login);
  }

  @Override
  public InetAddress feedAddress() {
    return feedAddress;
  }

  @Override
  public String lastWords() {
    return "";
  }

  @Override
  public synchronized void close() throws IOException {
    boolean takenOver = !closed && !settings.isEmpty();
    closed = true;
    if (!takenOver) {
      return;
    }
    try (Connection connection = connect()) {
      Replay.promote(connection);
      connection.call("FLUSHALL", "ASYNC");
      if (connection.info("memory").number("number_of_libraries").orElse(0) > 0) {
        connection.call("FUNCTION", "FLUSH");
      }
      for (var setting : settings.entrySet()) {
        connection.call("CONFIG", "SET", setting.getKey(), setting.getValue());
      }
    } catch (IOException e) {
      throw new IOException(server + " may still hold the data; empty it. " + e.getMessage(), e);
    }
  }
}
