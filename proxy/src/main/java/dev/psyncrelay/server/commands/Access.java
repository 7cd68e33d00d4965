package dev.psyncrelay.server.commands;

import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.protocol.Reply;
import dev.psyncrelay.server.access.User;
import dev.psyncrelay.server.access.Users;
import dev.psyncrelay.server.commands.Clients.Incident;
import java.util.Set;

/** Who a client is and what it may run, under the users in force. Any thread. */
public final class Access {
  public static final String PROTECTED =
      "psync-relay is in protected mode: with no password it serves only loopback, because PSYNC"
          + " hands out the whole dataset. Set requirepass, or on a trusted network protected-mode"
          + " no";

  private static final Set<String> LEAF_COMMANDS = Set.of("psync", "sync", "replconf");

  private final LiveSettings settings;
  private final Clients clients;
  private volatile Users users;

  public Access(LiveSettings settings, Clients clients) {
    this.settings = settings;
    this.clients = clients;
    users = Users.of(settings.current());
    settings.onChange((old, changed) -> replaceUsers(Users.of(changed)));
  }

  /** As in Redis, removing a user closes its connections, and changing one does not. */
  private void replaceUsers(Users changed) {
    users = changed;
    clients.all().stream()
        .filter(client -> changed.named(client.user) == null)
        .forEach(clients::kill);
  }

  /** Whether the default user is on and has no password. */
  boolean isOpenToAll() {
    return users.unauthenticatedUser() != null;
  }

  public boolean protectedModeBars(Client client) {
    return isOpenToAll() && isShieldedFrom(client);
  }

  /** As in Redis, a client that got in stays in when a password is set or changed. */
  public boolean needsAuth(Client client) {
    client.authenticated = client.authenticated || (isOpenToAll() && !isShieldedFrom(client));
    return !client.authenticated;
  }

  /** Logs a leaf that has no password, since its operator may see only a link that stays down. */
  CommandException loginRequired(Client client, String command) {
    if (LEAF_COMMANDS.contains(command)) {
      clients.report(
          Incident.NO_PASSWORD,
          client.address,
          "wants to replicate but gave no password; set masterauth on that leaf");
    }
    return new CommandException("NOAUTH Authentication required.");
  }

  void logIn(Client client, String name, byte[] password) throws CommandException {
    User user = users.authenticate(name, password);
    if (user == null) {
      // The name is left out, since it may be a misplaced password.
      clients.report(Incident.WRONG_PASSWORD, client.address, "gave a wrong user or password");
      throw new CommandException("WRONGPASS invalid username-password pair or user is disabled.");
    }
    // It connected while there was a password, which has been removed since.
    if (!client.authenticated && protectedModeBars(client)) {
      throw new CommandException("DENIED " + PROTECTED);
    }
    client.user = user.name();
    client.login = new Client.Login(name, Reply.bulk(password), password.length);
    client.authenticated = true;
  }

  /** {@code command} is a {@link Command#name}. */
  public void checkRight(Client client, String command) throws CommandException {
    User user = users.named(client.user);
    int bar = command.indexOf('|');
    String parent = bar < 0 ? command : command.substring(0, bar);
    if (user == null || !user.may(parent, bar < 0 ? null : command.substring(bar + 1))) {
      String what =
          "User %s has no permissions to run the '%s' command".formatted(client.user, command);
      // A replica starts with PING and goes on when it is refused.
      if (!command.equals("ping")) {
        clients.report(Incident.NO_PERMISSION, client.address, what);
      }
      throw new CommandException("NOPERM " + what);
    }
  }

  /** Whether the relay may pass this client's reads on. */
  public boolean mayRead(Client client) {
    User user = users.named(client.user);
    return user != null && user.mayRead();
  }

  public void checkMayRead(Client client) throws CommandException {
    if (!mayRead(client)) {
      String what =
          "User %s has no permissions to read through the relay; give it ~* +@read"
              .formatted(client.user);
      clients.report(Incident.NO_PERMISSION, client.address, what);
      throw new CommandException("NOPERM " + what);
    }
  }

  /** Whether the relay may take snapshots from this client once it is a leaf. */
  public boolean mayBeSource(Client client) {
    User user = users.named(client.user);
    return user != null && user.mayBeSource();
  }

  private boolean isShieldedFrom(Client client) {
    return !client.onLoopback && settings.current().protectedMode();
  }
}
