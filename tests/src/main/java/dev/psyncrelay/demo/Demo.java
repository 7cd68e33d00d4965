package dev.psyncrelay.demo;

import static dev.psyncrelay.lab.Await.awaitSame;

import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.Node;
import dev.psyncrelay.lab.Peer;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.Writer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.stream.Stream;

/**
 * A master, the relay and three leaves. The relay is killed, and nobody needs a full sync. Then a
 * fourth leaf joins, and a leaf that is named as the source forks for it in place of the master. At
 * last a server is restored from the archive, and a bad delete is found and undone.
 */
public final class Demo {
  private static final int KEYS = 50_000;
  private static final int BATCHES_PER_ROW = 100;
  private static final int MB_BEFORE_THE_NEW_LEAF = 20;
  private static final String ROW = "   %12s %12s %12s %12s %12s%n";

  private final Lab lab;
  private final RedisServer master;
  private final String archive;
  private final RelayProcess relay;
  private final List<RedisServer> leaves;

  public static void main(String[] args) throws InterruptedException {
    boolean keep = List.of(args).contains("--keep");
    try (Lab lab = new Lab()) {
      try {
        Demo demo = new Demo(lab);
        demo.killTheRelay();
        demo.addALeaf();
        demo.restoreFromTheArchive();
        demo.undoABadDelete();
        if (keep) {
          demo.stayUp();
        }
      } catch (RuntimeException | AssertionError e) {
        System.err.print(lab.logTails());
        System.err.println("The demo failed: " + e.getMessage());
        System.exit(1);
      }
    }
    System.out.println("\nAll stopped and cleaned up. bin/demo --keep stays up to play with.");
  }

  private Demo(Lab lab) {
    this.lab = lab;
    heading("Starting a master with " + KEYS + " keys, the relay and three leaves");
    master = lab.master("repl-backlog-size 64mb");
    master.populate(KEYS, 100);
    say("master  port %d  %s".formatted(master.port(), master.build()));
    archive = "file://" + lab.newDir("archive");
    relay = lab.linkedRelay(master, "archive \"" + archive + "\"", "archive-interval 1");
    say("relay   port %d  status page: %s".formatted(relay.port(), relay.url("/")));
    leaves = Stream.generate(() -> lab.leaf(relay)).limit(3).toList();
    for (RedisServer leaf : leaves) {
      leaf.awaitLinkUp();
      say("leaf    port %d  %s, replicaof the relay".formatted(leaf.port(), leaf.build()));
    }
  }

  private void killTheRelay() {
    Writer writer = lab.writer(master);
    heading("Writing to the master");
    showProgress(writer, 4);

    heading("Killing the relay with SIGKILL; the writes go on");
    relay.kill();
    showProgress(writer, 3);

    heading("Starting the relay again on the same folder");
    relay.start();
    relay.awaitLinkUp();
    leaves.forEach(Node::awaitLinkUp);
    showProgress(writer, 3);

    heading("Stopping the writes and comparing");
    writer.stop();
    awaitSame(master, leaves.toArray(RedisServer[]::new));
    say("master  digest " + master.digest());
    leaves.forEach(leaf -> say("leaf    digest " + leaf.digest()));
    expect("full syncs served by the master, in all", master.fullSyncs(), 1);
    expect("full syncs served by the relay since its restart", relay.fullSyncs(), 0);
    say("partial resyncs served by the relay since its restart: " + relay.partialSyncs());
  }

  private void addALeaf() {
    long masterForks = master.forks();
    RedisServer source = leaves.get(0);
    long sourceForks = source.forks();
    heading("Naming the first leaf, which serves no reads, as the source of snapshots");
    relay.set("snapshot-source", "127.0.0.1 " + source.port());
    heading(
        "Writing "
            + MB_BEFORE_THE_NEW_LEAF
            + " MB more, which leaves the first snapshot far behind");
    master.writeStream(MB_BEFORE_THE_NEW_LEAF * 1_000_000L);
    awaitSame(master, leaves.toArray(RedisServer[]::new));

    heading("Adding a fourth leaf while the writes go on");
    Writer writer = lab.writer(master);
    RedisServer newLeaf = lab.leaf(relay);
    newLeaf.awaitLinkUp();
    writer.awaitBatches(BATCHES_PER_ROW);
    writer.stop();
    awaitSame(master, newLeaf);
    say("master  digest " + master.digest());
    say("leaf    digest " + newLeaf.digest());
    say("forks of the named leaf, to give the relay a snapshot: " + (source.forks() - sourceForks));
    expect(
        "forks of the master, for those writes and the new leaf", master.forks() - masterForks, 0);
  }

  private void restoreFromTheArchive() {
    heading("Restoring a new server from the archive alone, which is a folder here");
    long before = master.offset();
    master.call("INCR", "archived");
    Await.until("it is archived", () -> relay.info().number("relay_archive_offset") > before);
    RedisServer restored = lab.newServer("restored", master.build());
    tool("points", "--archive", archive);
    tool("export", "--archive", archive, "--out", restored.dir() + "/appendonly.aof");
    restored.configure("appendonly yes");
    restored.start();
    Await.until("it has loaded the export", () -> restored.info().number("loading") == 0);
    say("master    digest " + master.digest());
    say("restored  digest " + restored.digest());
    if (!restored.digest().equals(master.digest())) {
      throw new AssertionError("the digests should be equal");
    }
  }

  private void undoABadDelete() {
    heading("Deleting three users by mistake");
    master.call("MSET", "user:1", "Ada", "user:2", "Grace", "user:3", "Edsger");
    String digest = master.digest();
    master.call("UNLINK", "user:1", "user:2", "user:3");
    say("keys named user:* on the master: " + master.list("KEYS", "user:*").size());
    relay.awaitStored(master.offset());

    heading("Finding the delete in the relay's log, and putting the keys back");
    String dir = relay.dir().toString();
    String line =
        tool("log", "--dir", dir, "--since-time", "5m", "--match", "user:*", "--command", "unlink");
    String before = line.replaceFirst("(?s)\\S+ (\\d+)\\.\\..*", "$1");
    String address = Peer.HOST + ":" + master.port();
    String program = master.info().get("executable");
    tool(
        "recover",
        "--dir",
        dir,
        "--until-offset",
        before,
        "--match",
        "user:*",
        "--to",
        address,
        "--server",
        program);
    awaitSame(master, leaves.toArray(RedisServer[]::new));
    say("user:1 is " + leaves.get(0).text("GET", "user:1") + " again, on the leaves too");
    say("digest before the delete " + digest);
    say("digest now               " + master.digest());
    if (!digest.equals(master.digest())) {
      throw new AssertionError("the digests should be equal");
    }
  }

  private String tool(String name, String... options) {
    List<Object> command = new ArrayList<>(List.of(Lab.launcher(), name));
    command.addAll(List.of(options));
    say("$ psync-relay " + name + " " + String.join(" ", options).replace("user:*", "'user:*'"));
    Lab.Result result = lab.run(command.toArray());
    result.output().lines().forEach(Demo::say);
    if (result.exitCode() != 0) {
      throw new AssertionError(name + " failed");
    }
    return result.out();
  }

  private void stayUp() throws InterruptedException {
    lab.writer(master, 20, 0);
    heading("Staying up with a few writes a second; Ctrl-C stops everything");
    say("status page   " + relay.url("/"));
    say("write         redis-cli -p " + master.port() + " set hello world");
    say("read          redis-cli -p " + leaves.get(1).port() + " get hello");
    say("ask the relay redis-cli -p " + relay.port() + " info");
    say("add a leaf    redis-server --port " + lab.freePort() + " --replicaof " + relay.address());
    say("logs and data " + lab.dir());
    new CountDownLatch(1).await();
  }

  private void showProgress(Writer writer, int rows) {
    System.out.printf(ROW, "offset", "bytes behind", "", "", "");
    System.out.printf(ROW, "master", "relay", "leaf 1", "leaf 2", "leaf 3");
    for (int row = 0; row < rows; row++) {
      writer.awaitBatches(BATCHES_PER_ROW);
      // The master is read first, so a node that keeps up may be past it by the time it is asked.
      long tip = master.offset();
      System.out.printf(
          ROW,
          tip,
          relay.isAlive() ? lag(relay, tip) : "dead",
          lag(leaves.get(0), tip),
          lag(leaves.get(1), tip),
          lag(leaves.get(2), tip));
    }
  }

  private static long lag(Node node, long tip) {
    return Math.max(0, tip - node.offset());
  }

  private static void expect(String what, long counted, long wanted) {
    say(what + ": " + counted);
    if (counted != wanted) {
      throw new AssertionError(what + " should be " + wanted);
    }
  }

  private static void heading(String text) {
    System.out.println("\n== " + text);
  }

  private static void say(String text) {
    System.out.println("   " + text);
  }
}
