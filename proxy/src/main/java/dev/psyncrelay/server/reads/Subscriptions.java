package dev.psyncrelay.server.reads;

import java.util.Set;

/**
 * How many channels one connection listens to, as its server confirms them. An UNSUBSCRIBE that
 * names none has one reply for each, so only this count tells which is the last. One thread.
 */
final class Subscriptions {
  static final Set<String> COMMANDS =
      Set.of(
          "subscribe", "unsubscribe", "psubscribe", "punsubscribe", "ssubscribe", "sunsubscribe");

  private long channels;
  private long patterns;
  private long shardChannels;

  boolean any() {
    return channels + patterns + shardChannels > 0;
  }

  /**
   * Takes a confirmation, whose count covers channels and patterns together, or else shard
   * channels. Returns how many subscriptions of the command's own kind are left.
   */
  long onConfirmed(String command, long count) {
    switch (command) {
      case "subscribe", "unsubscribe" -> {
        channels = count - patterns;
        return channels;
      }
      case "psubscribe", "punsubscribe" -> {
        patterns = count - channels;
        return patterns;
      }
      default -> {
        shardChannels = count;
        return shardChannels;
      }
    }
  }
}
