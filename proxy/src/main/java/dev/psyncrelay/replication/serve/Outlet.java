package dev.psyncrelay.replication.serve;

import dev.psyncrelay.store.Cursor;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.concurrent.Executor;

/** A leaf's socket, with at most one write in flight. On its thread, unless a method says so. */
public interface Outlet {
  /** One turn of a snapshot. */
  int SMALL_BULK_BYTES = 256 * 1024;

  /** Who is told what becomes of the writes. */
  interface Sender {
    /** The socket has taken a whole write. */
    void onSent(int bytes);

    /** Whatever kept the sender from sending may have passed. */
    void pump();

    void onReadFailure(IOException failure);
  }

  /** Runs tasks on the outlet's thread. Any thread. */
  Executor thread();

  /** Whether to send now. If not, {@link Sender#pump} is called when that changes. */
  boolean isReady();

  /** Whether the socket has yet to take the last write. */
  boolean isWriting();

  /** Whether a check is under way, after which {@link Sender#pump} is called. */
  boolean isChecking();

  /** Protocol text, which is neither waited for nor counted. */
  void say(byte[] text);

  default void say(String text) {
    say(text.getBytes(StandardCharsets.UTF_8));
  }

  /** Sends a newline, unless the leaf has stopped reading. */
  void keepAlive();

  /** Sends what the cursor has ready, and returns how much. With 0 a check may have begun. */
  int sendFrom(Cursor cursor, int maxBytes) throws IOException;

  /** The most that one write takes of this much. */
  int chunkBytes(int maxBytes);

  /** The most to send in one turn of a catch-up. */
  int bulkBytes();

  /** Lets the thread serve others between two chunks. */
  void yieldTurn();

  /** Sends nothing for a while. */
  void rest(long nanos);

  /** Live leaves are getting single writes, whose lag a bulk transfer should not raise. */
  void onLightTraffic();

  /** A snapshot begins or ends. */
  void onSnapshot(boolean running);

  void closeAfter(String lastWords);

  void close();

  /** Any thread. The leaf sees the link end, whatever this outlet's thread is doing. */
  void cut();
}
