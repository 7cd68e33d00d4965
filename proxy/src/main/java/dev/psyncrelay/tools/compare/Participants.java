package dev.psyncrelay.tools.compare;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.protocol.InfoFields;
import dev.psyncrelay.replication.serve.Holds;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.runtime.SafeText;
import dev.psyncrelay.tools.remote.Connection;
import dev.psyncrelay.tools.remote.Connector;
import dev.psyncrelay.tools.remote.Login;
import dev.psyncrelay.tools.remote.RefusedException;
import java.io.IOException;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;

/**
 * The servers of a comparison, and who gets which password. Anybody who may replicate from the
 * relay can pose as a leaf, so a leaf that the operator has not named gets none unless trusted.
 *
 * @param master empty for the relay's upstream
 * @param namedOnly the relay's other leaves are left out
 */
public record Participants(
    Endpoint relay,
    Login relayLogin,
    Optional<Endpoint> master,
    Login masterLogin,
    List<Endpoint> named,
    Login leafLogin,
    boolean namedOnly,
    boolean trustLeaves) {

  RelayLink openRelay(Connector connector) throws IOException {
    return new RelayLink(connector.open(relay, relayLogin));
  }

  Server openMaster(Connector connector, RelayLink link) throws IOException {
    Endpoint address = master.isPresent() ? master.get() : link.upstream();
    Connection connection = connector.open(address, masterLogin);
    try {
      if (!connection.info("replication").text("role").equals("master")) {
        throw new IOException(address + " is not a master; name the master with --master");
      }
    } catch (RefusedException e) {
      throw needsLogin(e) ? new IOException(e.getMessage() + " Give --master-password-file", e) : e;
    }
    return new Server(connection);
  }

  /** A leaf that cannot be reached is in the list too, as given up. */
  List<Leaf> openLeaves(Connector connector, List<Holds.Server> fed) {
    List<Leaf> leaves = new ArrayList<>();
    List<Holds.Server> unnamed = new ArrayList<>(fed);
    for (Endpoint address : named) {
      List<Holds.Server> links = fed.stream().filter(leaf -> isAt(leaf, address)).toList();
      unnamed.removeAll(links);
      // An old link may linger beside the leaf's newest one.
      leaves.add(open(connector, address, links.stream().mapToLong(Holds.Server::id).max(), true));
    }
    if (!namedOnly) {
      for (Holds.Server leaf : unnamed) {
        var address = new Endpoint(leaf.address(), leaf.port());
        if (unnamed.stream().noneMatch(other -> other.id() > leaf.id() && isSame(other, leaf))) {
          leaves.add(open(connector, address, OptionalLong.of(leaf.id()), false));
        }
      }
    }
    return leaves;
  }

  private Leaf open(Connector connector, Endpoint address, OptionalLong id, boolean isNamed) {
    var leaf = new Leaf(address, id);
    try {
      Connection connection =
          isNamed
              ? connector.open(address, leafLogin)
              : connector.openPeer(address, trustLeaves ? leafLogin : Login.NONE);
      InfoFields info = connection.info("replication");
      if (info.text("role").equals("master")) {
        throw new IOException("it is a master, and follows nobody");
      }
      leaf.onConnected(
          new Server(connection),
          SafeText.excerpt(info.text("master_host") + " " + info.text("master_port")));
    } catch (IOException e) {
      leaf.giveUp(
          !needsLogin(e)
              ? Failures.describe(e)
              : isNamed || trustLeaves
                  ? "it wants a password; give --leaf-password-file"
                  : "it wants a password, which goes only to a leaf that --leaf names, or to all"
                      + " with --trust-leaves");
    }
    return leaf;
  }

  private static boolean needsLogin(IOException failure) {
    return failure instanceof RefusedException refusal && refusal.error().startsWith("NOAUTH");
  }

  /** Leaves behind one NAT may share an address and a port, but they announce other hosts. */
  private static boolean isSame(Holds.Server one, Holds.Server other) {
    return one.address().equals(other.address())
        && one.port() == other.port()
        && one.host().equals(other.host());
  }

  private static boolean isAt(Holds.Server leaf, Endpoint address) {
    try {
      return leaf.port() == address.port()
          && (leaf.host().equals(address.host())
              || Arrays.asList(InetAddress.getAllByName(address.host()))
                  .contains(InetAddress.getByName(leaf.address())));
    } catch (UnknownHostException e) {
      // Connecting to it gives the error.
      return false;
    }
  }
}
