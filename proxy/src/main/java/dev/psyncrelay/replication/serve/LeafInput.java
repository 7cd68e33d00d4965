package dev.psyncrelay.replication.serve;

/** Takes what a leaf sends after its PSYNC. Call it on the channel's event loop. */
public interface LeafInput {
  /** {@code REPLCONF ACK offset}. */
  void onAck(long offset);

  /** A bare newline, which a replica sends while it loads. */
  void onKeepAlive();
}
