package dev.psyncrelay.replication.peers;

import java.io.IOException;

/** The RDB in a server's reply, without its framing. One thread. */
public interface Payload {
  /** The RDB's length, or {@link dev.psyncrelay.store.Snapshot#UNKNOWN_LENGTH}. */
  long statedBytes();

  /** Blocks. Fills the start of a large array and returns with how much; -1 at the RDB's end. */
  int read(byte[] into) throws IOException;
}
