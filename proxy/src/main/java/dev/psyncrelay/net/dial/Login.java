package dev.psyncrelay.net.dial;

import dev.psyncrelay.config.Settings;
import dev.psyncrelay.replication.peers.Peer;
import java.util.List;

/** A password, for the default user if {@code user} is empty. */
record Login(String user, String password) {
  /** What to try on a peer, in order. */
  static List<Login> forPeer(Peer peer, Settings settings) {
    var masters = new Login(settings.masterUser(), settings.masterAuth());
    List<Login> logins;
    if (peer.isUpstream()) {
      logins = List.of(masters);
    } else if (!settings.peerAuth().isEmpty()) {
      logins = List.of(new Login(settings.peerUser(), settings.peerAuth()));
    } else if (!settings.peerUser().isEmpty()) {
      logins = List.of(new Login(settings.peerUser(), settings.masterAuth()));
    } else if (peer.kind() == Peer.Kind.SIBLING) {
      logins = List.of(new Login("", settings.requirePass()), masters);
    } else {
      logins = List.of(masters);
    }
    return logins.stream().filter(login -> !login.password.isEmpty()).distinct().toList();
  }

  String[] command() {
    return user.isEmpty() ? new String[] {"AUTH", password} : new String[] {"AUTH", user, password};
  }

  @Override
  public String toString() {
    return user;
  }
}
