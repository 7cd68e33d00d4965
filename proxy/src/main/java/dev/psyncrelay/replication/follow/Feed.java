package dev.psyncrelay.replication.follow;

import dev.psyncrelay.replication.peers.Poller;
import dev.psyncrelay.replication.peers.Source;
import dev.psyncrelay.runtime.Epoch;
import dev.psyncrelay.store.History;

/**
 * A stream that flows into a history, from the master or from a server that stands in for it.
 *
 * @param epoch ends with the stream
 * @param poller reads the INFO of the server that sends it
 * @param firstOffset the end of the log when it began
 */
record Feed(
    Epoch epoch,
    Source source,
    Poller poller,
    History history,
    FeedSink sink,
    AckSender acks,
    long firstOffset,
    long startedNanos) {

  boolean isFromMaster() {
    return source.peer().isMaster();
  }

  boolean hasAdvanced() {
    return history.log().lastOffset() > firstOffset;
  }
}
