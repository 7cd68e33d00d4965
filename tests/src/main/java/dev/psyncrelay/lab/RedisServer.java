package dev.psyncrelay.lab;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** A real Redis or Valkey server, or a Sentinel. */
public final class RedisServer extends Node {
  private final ServerBuild build;
  private final boolean sentinel;

  RedisServer(Lab lab, String role, ServerBuild build, boolean sentinel) {
    super(lab, role);
    this.build = build;
    this.sentinel = sentinel;
    if (!sentinel) {
      configure("save \"\"", "repl-diskless-sync-delay 0");
      if (build.atLeast(7, 0)) {
        configure("enable-debug-command yes");
      }
    }
  }

  public ServerBuild build() {
    return build;
  }

  /** A hash of all data in all databases. */
  public String digest() {
    return text("DEBUG", "DIGEST");
  }

  /** Child processes forked for snapshots. */
  public long forks() {
    return info().number("total_forks");
  }

  /** Adds keys at once. They reach replicas only by a snapshot, so call it before they attach. */
  public void populate(int keys, int valueBytes) {
    call("DEBUG", "POPULATE", keys, "key", valueBytes);
  }

  /** Writes about this many bytes of stream, as values of 16 KiB over 64 keys. */
  public void writeStream(long bytes) {
    byte[] value = new byte[16 * 1024];
    try (RespClient client = connect()) {
      long count = (bytes + value.length - 1) / value.length;
      for (long done = 0; done < count; ) {
        long batch = Math.min(64, count - done);
        for (int key = 0; key < batch; key++) {
          client.send("SET", "bulk:" + key, value);
        }
        // Overwrites hide a lost write from the digest; the counter shows it.
        client.send("INCR", "bulk:batches");
        for (int reply = 0; reply <= batch; reply++) {
          client.read();
        }
        done += batch;
      }
    }
  }

  /** SAVE. A server refuses it until it has reaped its last child, some time after a full sync. */
  public void save() {
    Await.untilAsserted(() -> call("SAVE"));
  }

  /** Saves the data and returns the RDB file's bytes. */
  public byte[] rdb() {
    save();
    Path file = dir().resolve("dump.rdb");
    return Unchecked.get(() -> Files.readAllBytes(file));
  }

  /** Runs a write on a replica behind its master's back. Nothing in its INFO shows it after. */
  public void edit(Object... command) {
    set("replica-read-only", "no");
    call(command);
    set("replica-read-only", "yes");
  }

  /** REPLICAOF NO ONE. */
  public void promote() {
    call("REPLICAOF", "NO", "ONE");
  }

  @Override
  Running launch() {
    String config = configFile().toString();
    return build.start(
        sentinel ? List.of(config, "--sentinel") : List.of(config), lab.dir(), logFile);
  }
}
