package dev.psyncrelay.config;

/** A host name or address, not yet resolved, and a port. */
public record Endpoint(String host, int port) {
  @Override
  public String toString() {
    return (host.contains(":") ? "[" + host + "]" : host) + ":" + port;
  }
}
