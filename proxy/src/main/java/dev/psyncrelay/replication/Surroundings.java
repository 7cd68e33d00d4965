package dev.psyncrelay.replication;

import dev.psyncrelay.replication.history.VolumeGauge;
import dev.psyncrelay.replication.peers.Dialer;
import dev.psyncrelay.replication.serve.Fanout;
import dev.psyncrelay.runtime.Clock;
import java.nio.ByteBuffer;

/**
 * All that the core gets from outside, so that a simulator can supply it too.
 *
 * @param streamBuffer where the stream is cut into whole commands
 */
public record Surroundings(
    Clock clock,
    Lanes lanes,
    Dialer dialer,
    Fanout fanout,
    VolumeGauge volume,
    ByteBuffer streamBuffer) {
  public static final int STREAM_BUFFER_BYTES = 2 * 1024 * 1024;
}
