package dev.psyncrelay.bench;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.psyncrelay.lab.Peer;
import java.io.EOFException;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.SelectionKey;
import java.nio.channels.Selector;
import java.nio.channels.SocketChannel;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Replicas that acknowledge what they are sent and discard it, all on one thread. */
final class Sinks implements AutoCloseable {
  private static final long ACK_NANOS = 1_000_000_000;

  private final ByteBuffer scratch = ByteBuffer.allocateDirect(256 * 1024);
  private final Selector selector = Selector.open();
  private final List<Sink> sinks = new ArrayList<>();
  private volatile @Nullable Exception failure;

  /** All send the same PSYNC at once. */
  Sinks(Peer upstream, int count, String id, long nextOffset) throws IOException {
    for (int i = 0; i < count; i++) {
      var channel =
          SocketChannel.open(
              new InetSocketAddress(InetAddress.getLoopbackAddress(), upstream.port()));
      var sink = new Sink(channel);
      sinks.add(sink);
      channel.configureBlocking(false).register(selector, SelectionKey.OP_READ, sink);
      // With no "capa eof", the snapshot comes with its length.
      sink.offset = nextOffset - 1;
      sink.say("PSYNC " + id + " " + nextOffset);
    }
    var thread = new Thread(this::run, "sinks");
    thread.setDaemon(true);
    thread.start();
  }

  /** Whether every sink has its snapshot and the stream up to this offset. */
  boolean reached(long offset) {
    if (failure != null) {
      throw new IllegalStateException("a sink lost its link", failure);
    }
    return sinks.stream().allMatch(sink -> sink.streaming && sink.offset >= offset);
  }

  private void run() {
    try {
      for (long ackedAt = System.nanoTime(); ; selector.selectedKeys().clear()) {
        selector.select(200);
        for (SelectionKey key : selector.selectedKeys()) {
          ((Sink) key.attachment()).read();
        }
        if (System.nanoTime() - ackedAt > ACK_NANOS) {
          ackedAt = System.nanoTime();
          for (Sink sink : sinks) {
            sink.acknowledge();
          }
        }
      }
    } catch (IOException | RuntimeException e) {
      failure = e;
    }
  }

  @Override
  public void close() throws IOException {
    selector.close();
    for (Sink sink : sinks) {
      sink.channel.close();
    }
  }

  private final class Sink {
    final SocketChannel channel;
    final StringBuilder line = new StringBuilder();
    long snapshotBytesLeft = -1;
    volatile boolean streaming;
    volatile long offset;

    Sink(SocketChannel channel) {
      this.channel = channel;
    }

    @SuppressWarnings("NonAtomicVolatileUpdate") // One thread writes.
    void read() throws IOException {
      if (channel.read(scratch.clear()) < 0) {
        throw new EOFException();
      }
      for (scratch.flip(); snapshotBytesLeft < 0 && scratch.hasRemaining(); ) {
        readHeader((char) scratch.get());
      }
      if (snapshotBytesLeft >= 0) {
        long ofSnapshot = Math.min(snapshotBytesLeft, scratch.remaining());
        snapshotBytesLeft -= ofSnapshot;
        offset += scratch.remaining() - ofSnapshot;
        streaming = snapshotBytesLeft == 0;
      }
    }

    private void readHeader(char next) throws IOException {
      if (next != '\n') {
        line.append(next);
        return;
      }
      String text = line.toString().strip();
      line.setLength(0);
      if (text.startsWith("+FULLRESYNC ")) {
        offset = Long.parseLong(text.substring(text.lastIndexOf(' ') + 1));
      } else if (text.startsWith("+CONTINUE")) {
        snapshotBytesLeft = 0;
      } else if (text.startsWith("$")) {
        snapshotBytesLeft = Long.parseLong(text.substring(1));
      } else if (!text.isEmpty()) {
        throw new IOException("PSYNC was answered with " + text);
      }
    }

    void acknowledge() throws IOException {
      if (streaming) {
        say("REPLCONF ACK " + offset);
      }
    }

    void say(String command) throws IOException {
      channel.write(ByteBuffer.wrap((command + "\r\n").getBytes(US_ASCII)));
    }
  }
}
