package dev.psyncrelay.tools.recover;

import dev.psyncrelay.tools.remote.Connection;
import java.io.IOException;
import java.net.InetAddress;

/** A server for the replay. Closing it removes the data, and is safe twice and from any thread. */
public interface Scratch extends AutoCloseable {
  /** Starts it or takes it over. It must be closed even if this fails. */
  void open(Target.Facts target) throws IOException;

  Connection connect() throws IOException;

  /** An address of this machine that the server can dial. */
  InetAddress feedAddress();

  /** The end of its log, to be added to an error; empty if that is not known. */
  String lastWords();

  @Override
  void close() throws IOException;
}
