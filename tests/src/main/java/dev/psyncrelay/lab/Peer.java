package dev.psyncrelay.lab;

/** Anything that listens on a loopback port. */
public interface Peer {
  String HOST = "127.0.0.1";

  int port();

  /** Host and port as a directive takes them: {@code "snapshot-source " + replica.address()}. */
  default String address() {
    return HOST + " " + port();
  }
}
