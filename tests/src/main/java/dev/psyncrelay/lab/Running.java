package dev.psyncrelay.lab;

/** A started program, on this machine or in a container. Closing kills it and its children. */
interface Running extends AutoCloseable {
  long pid();

  boolean isAlive();

  /** Sends a signal, named without SIG. */
  void signal(String name);

  int awaitExit();

  @Override
  void close();
}
