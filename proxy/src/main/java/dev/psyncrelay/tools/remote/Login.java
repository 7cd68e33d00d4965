package dev.psyncrelay.tools.remote;

/** What a tool gives to AUTH. Empty text means none. */
public record Login(String user, String password) {
  public static final Login NONE = new Login("", "");

  /** Leaves the password out. */
  @Override
  public String toString() {
    return user.isEmpty() ? "the default user" : "user " + user;
  }
}
