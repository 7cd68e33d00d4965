package dev.psyncrelay.tools.compare;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.runtime.Failures;
import java.io.IOException;
import java.util.Optional;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/** A server that is compared with the master, and the counts of its keys and function libraries. */
public final class Leaf {
  interface Request<T> {
    T makeTo(Server server) throws IOException;
  }

  /** Its id on the relay; empty if the relay does not feed it, and so cannot hold it. */
  final OptionalLong idOnRelay;

  long equal;
  long different;
  long unjudged;

  private final Endpoint address;
  private @Nullable Server server;
  private String failure = "";
  private String upstream = "";

  Leaf(Endpoint address, OptionalLong idOnRelay) {
    this.address = address;
    this.idOnRelay = idOnRelay;
  }

  void onConnected(Server connected, String itsUpstream) {
    server = connected;
    upstream = itsUpstream;
  }

  /** Empty if the leaf has failed, now or before. That leaves the other leaves unaffected. */
  <T> Optional<T> attempt(Request<T> request) {
    try {
      return server == null ? Optional.empty() : Optional.of(request.makeTo(server));
    } catch (IOException e) {
      giveUp(Failures.describe(e));
      return Optional.empty();
    }
  }

  void giveUp(String why) {
    if (server != null) {
      server.connection.close();
      server = null;
    }
    failure = failure.isEmpty() ? why : failure;
  }

  boolean isGivenUp() {
    return server == null;
  }

  boolean hasExactDeadlines() {
    return server == null || server.hasExactDeadlines;
  }

  public Endpoint address() {
    return address;
  }

  /** The host and port that it follows, as REPLICAOF takes them. */
  public String upstream() {
    return upstream;
  }

  /** Why the rest of it was not compared; empty if it was. */
  public String failure() {
    return failure;
  }

  public long equal() {
    return equal;
  }

  public long different() {
    return different;
  }

  public long unjudged() {
    return unjudged;
  }
}
