package dev.psyncrelay.server.commands;

import dev.psyncrelay.protocol.Reply;
import dev.psyncrelay.protocol.Request;
import java.util.ArrayDeque;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * MULTI, EXEC and DISCARD of one connection, which Sentinel wraps its reconfiguration in. After
 * EXEC the connection runs the queue ahead of further input, one reply at a time, so the limits on
 * replies hold. Commands of other connections may run in between.
 */
public final class Transaction {
  private static final int WORD_OVERHEAD = 32;

  private enum State {
    NONE,
    QUEUEING,
    /** A command was refused, so EXEC must run none. */
    DOOMED,
    RUNNING
  }

  private final ArrayDeque<Request> queue = new ArrayDeque<>(0);
  private State state = State.NONE;

  public boolean isOpen() {
    return state == State.QUEUEING || state == State.DOOMED;
  }

  /** True from EXEC until its last reply is known. */
  public boolean isRunning() {
    return state == State.RUNNING;
  }

  public int heldBytes() {
    int total = 0;
    for (Request request : queue) {
      total += request.payloadBytes() + request.size() * WORD_OVERHEAD;
    }
    return total;
  }

  Reply multi() throws CommandException {
    if (isOpen()) {
      throw new CommandException("ERR MULTI calls can not be nested");
    }
    state = State.QUEUEING;
    return Reply.OK;
  }

  Reply enqueue(Request request) throws CommandException {
    if (queue.size() == Limits.TRANSACTION_COMMANDS) {
      throw new CommandException(
          "ERR a transaction may have at most " + Limits.TRANSACTION_COMMANDS + " commands");
    }
    queue.add(request);
    return Reply.status("QUEUED");
  }

  public boolean isDoomed() {
    return state == State.DOOMED;
  }

  public List<Request> queued() {
    return List.copyOf(queue);
  }

  /** Forgets the transaction, which is over or has been passed on to a server. */
  public void clear() {
    queue.clear();
    state = State.NONE;
  }

  public void doomIfOpen() {
    if (isOpen()) {
      state = State.DOOMED;
    }
  }

  Reply exec() throws CommandException {
    if (!isOpen()) {
      throw new CommandException("ERR EXEC without MULTI");
    }
    if (state == State.DOOMED) {
      discard();
      throw new CommandException("EXECABORT Transaction discarded because of previous errors.");
    }
    state = State.RUNNING;
    return Reply.arrayOf(queue.size());
  }

  Reply discard() throws CommandException {
    if (!isOpen()) {
      throw new CommandException("ERR DISCARD without MULTI");
    }
    clear();
    return Reply.OK;
  }

  /** The next command of a running transaction; null ends it. */
  public @Nullable Request next() {
    Request request = isRunning() ? queue.poll() : null;
    if (request == null && isRunning()) {
      state = State.NONE;
    }
    return request;
  }
}
