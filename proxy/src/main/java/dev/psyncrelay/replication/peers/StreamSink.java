package dev.psyncrelay.replication.peers;

import java.io.IOException;
import java.nio.ByteBuffer;

/** Takes the replication stream from a link. Called on the link's thread. */
public interface StreamSink {
  /** What has arrived and is not stored yet. */
  interface Input {
    boolean hasBytes();

    /** Moves as many bytes as there are, or as fit. */
    void moveTo(ByteBuffer target);
  }

  /** What became of the bytes. */
  enum Result {
    STORED,
    /** They are stored, and hold a {@code REPLCONF GETACK}. */
    ACK_REQUESTED,
    /** The disk has no room for them. Stop reading, and call {@link #store} again later. */
    NO_ROOM
  }

  /** After an exception, the link must be closed. */
  Result store(Input input) throws IOException;

  /** How many commands have ended so far. */
  long commands();

  /** The last call. */
  void end(String because);
}
