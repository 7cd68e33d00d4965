package dev.psyncrelay.replication.serve;

import dev.psyncrelay.monitoring.status.DownstreamStatus.DropReason;
import java.util.concurrent.CompletableFuture;

/** The orders that the coordinator gives to a leaf's link. They are carried out in order. */
public interface LeafConnection {
  LeafProgress progress();

  /** Takes over the delivery's cursors. */
  void start(Delivery delivery);

  void onHorizonMoved();

  /** Sends one line and hangs up. */
  void answer(String line);

  /** Completes once nothing more can be sent. */
  CompletableFuture<?> drop(DropReason reason);

  /** Hangs up at once, even if the link's thread has stalled. */
  void cut();
}
