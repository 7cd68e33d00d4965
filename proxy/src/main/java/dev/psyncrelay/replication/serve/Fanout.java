package dev.psyncrelay.replication.serve;

import dev.psyncrelay.runtime.Pulse;
import dev.psyncrelay.store.History;
import java.nio.ByteBuffer;
import java.util.List;

/** Tells the leaves that there is more to send. Any thread. */
public interface Fanout {
  /** Passes on bytes that are in the log, from {@code firstOffset} to its end. */
  void publish(History history, long firstOffset, ByteBuffer bytes);

  /** An arriving snapshot has grown, become whole or failed. */
  void onSnapshotProgress();

  /** One for each thread that moves the stream. The one that receives it comes first. */
  List<Pulse> pulses();
}
