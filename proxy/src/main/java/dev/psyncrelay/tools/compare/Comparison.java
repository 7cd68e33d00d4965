package dev.psyncrelay.tools.compare;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.psyncrelay.replication.serve.Holds;
import dev.psyncrelay.runtime.Failures;
import dev.psyncrelay.tools.ProgressListener;
import dev.psyncrelay.tools.compare.Server.Page;
import dev.psyncrelay.tools.remote.Connection;
import dev.psyncrelay.tools.remote.Connector;
import dev.psyncrelay.tools.remote.RateLimit;
import dev.psyncrelay.tools.remote.Response;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;

/** One run over every database and function library of a master and its leaves. */
public final class Comparison {
  private static final int MOST_KEYS_IN_BATCH = 500;
  private static final long MOST_BYTES_IN_BATCH = 8L << 20;

  private final Server master;
  private final List<Leaf> leaves;
  private final Judge judge;
  private final RateLimit rate;
  private final long batchKeys;
  private final ProgressListener progress;
  private long masterKeys;
  private long totalKeys;
  private long doneKeys;

  private Comparison(
      Server master,
      RelayLink relay,
      List<Leaf> leaves,
      long keysPerSecond,
      Findings findings,
      ProgressListener progress)
      throws IOException {
    this.master = master;
    this.leaves = leaves;
    this.progress = progress;
    rate = new RateLimit(keysPerSecond);
    batchKeys =
        keysPerSecond == 0
            ? MOST_KEYS_IN_BATCH
            : Math.max(1, Math.min(MOST_KEYS_IN_BATCH, keysPerSecond / 10));
    judge = new Judge(master, relay, rate, findings);
  }

  /**
   * Returns the leaves with their counts. It throws only if it cannot begin.
   *
   * @param keysPerSecond 0 for no limit
   */
  public static List<Leaf> run(
      Connector connector,
      Participants who,
      long keysPerSecond,
      Findings findings,
      ProgressListener progress)
      throws IOException {
    RelayLink relay = who.openRelay(connector);
    List<Holds.Server> fed = relay.leaves();
    Server master = who.openMaster(connector, relay);
    List<Leaf> leaves = who.openLeaves(connector, fed);
    if (leaves.isEmpty()) {
      throw new IOException(who.relay() + " has no leaves, so there is nothing to compare");
    }
    if (!master.hasExactDeadlines || !leaves.stream().allMatch(Leaf::hasExactDeadlines)) {
      findings.onWarning(
          "Redis 6.2 keeps no exact deadlines, so only a TTL's presence is compared");
    }
    new Comparison(master, relay, leaves, keysPerSecond, findings, progress).compareAll();
    return leaves;
  }

  private void compareAll() {
    try {
      String swaps = swapsSoFar();
      Set<Integer> databases = countKeys();
      leaves.forEach(judge::awaitInStep);
      for (int database : databases) {
        compareDatabase(database);
      }
      compareLibraries();
      if (!swaps.equals(swapsSoFar())) {
        throw new IOException("SWAPDB ran meanwhile and may have hidden keys; run compare again");
      }
    } catch (IOException e) {
      leaves.forEach(leaf -> leaf.giveUp(Failures.describe(e)));
    }
    for (Leaf leaf : leaves) {
      if (leaf.isGivenUp()) {
        leaf.unjudged = Math.max(leaf.unjudged, masterKeys - leaf.equal - leaf.different);
      }
    }
  }

  private String swapsSoFar() throws IOException {
    return master.connection.info("commandstats").text("cmdstat_swapdb").split(",", 2)[0];
  }

  /** Returns the databases that have keys on any server. */
  private Set<Integer> countKeys() throws IOException {
    Map<Integer, Long> ofMaster = master.databases();
    Set<Integer> databases = new TreeSet<>(ofMaster.keySet());
    totalKeys = masterKeys = ofMaster.values().stream().mapToLong(Long::longValue).sum();
    for (Leaf leaf : leaves) {
      Map<Integer, Long> ofLeaf = leaf.attempt(Server::databases).orElse(Map.of());
      databases.addAll(ofLeaf.keySet());
      totalKeys += ofLeaf.values().stream().mapToLong(Long::longValue).sum();
    }
    return databases;
  }

  private void compareDatabase(int database) throws IOException {
    master.connection.call("SELECT", database);
    for (Leaf leaf : leaves) {
      leaf.attempt(server -> server.connection.call("SELECT", database));
      // Strays come first: one that the master creates meanwhile is then in the master's scan.
      findStrays(database, leaf);
    }
    String cursor = "0";
    while (!leaves.stream().allMatch(Leaf::isGivenUp)) {
      // The second scan spares each string a TYPE. If it is out of step, a key only takes longer.
      master.connection.send("SCAN", cursor, "COUNT", batchKeys);
      master.connection.send("SCAN", cursor, "COUNT", batchKeys, "TYPE", "string");
      Page page = Page.of(master.connection.read());
      List<Walk> walks = walksOf(keysIn(page), keysIn(Page.of(master.connection.read())));
      walks.forEach(walk -> walk.leaves.addAll(leaves));
      walk(database, walks);
      countEqual(walks);
      showProgress(walks.size());
      if (page.isLast()) {
        return;
      }
      cursor = page.cursor();
    }
  }

  private void findStrays(int database, Leaf leaf) throws IOException {
    String cursor = "0";
    do {
      String from = cursor;
      Optional<Page> page =
          leaf.attempt(server -> Page.of(server.connection.call("SCAN", from, "COUNT", batchKeys)));
      if (page.isEmpty()) {
        return;
      }
      List<byte[]> keys = keysIn(page.get());
      rate.acquire(keys.size());
      List<Walk> walks = notOnMaster(keys).stream().map(Walks::ofAbsent).toList();
      walks.forEach(walk -> walk.leaves.add(leaf));
      walk(database, walks);
      showProgress(keys.size());
      cursor = page.get().cursor();
    } while (!cursor.equals("0"));
  }

  private List<byte[]> notOnMaster(List<byte[]> keys) throws IOException {
    Connection connection = master.connection;
    if (!keys.isEmpty() && !master.isCluster) {
      connection.send(Stream.concat(Stream.of("EXISTS"), keys.stream()).toArray());
      Response count = connection.read();
      if (count.isNumber() && count.number() == keys.size()) {
        return List.of();
      }
    }
    for (byte[] key : keys) {
      connection.send("EXISTS", key);
    }
    List<byte[]> absent = new ArrayList<>();
    for (byte[] key : keys) {
      Response count = connection.read();
      if (!count.isNumber() || count.number() == 0) {
        absent.add(key);
      }
    }
    return absent;
  }

  private List<Walk> walksOf(List<byte[]> keys, List<byte[]> strings) throws IOException {
    Set<ByteBuffer> isString = new HashSet<>();
    strings.forEach(key -> isString.add(ByteBuffer.wrap(key)));
    List<Walk> walks = new ArrayList<>();
    List<byte[]> others = new ArrayList<>();
    for (byte[] key : keys) {
      if (isString.contains(ByteBuffer.wrap(key))) {
        walks.add(Walks.ofString(key));
      } else {
        others.add(key);
        master.connection.send("TYPE", key);
        master.connection.send("MEMORY", "USAGE", key);
      }
    }
    List<Response> replies = new ArrayList<>();
    for (int i = 0; i < 2 * others.size(); i++) {
      replies.add(master.connection.read());
    }
    for (int i = 0; i < others.size(); i++) {
      Response type = replies.get(2 * i);
      Response memory = replies.get(2 * i + 1);
      if (type.isError() || memory.isError()) {
        Walk walk = Walks.ofAbsent(others.get(i));
        walk.obstacle = "the master answered: " + (type.isError() ? type : memory).error();
        walks.add(walk);
      } else {
        long bytes = memory.isNil() ? 0 : memory.number();
        walks.add(Walks.of(others.get(i), type.text(), bytes, master.connection));
      }
    }
    return walks;
  }

  private void compareLibraries() throws IOException {
    Set<String> names = new TreeSet<>(librariesOf(master));
    leaves.forEach(leaf -> leaf.attempt(Comparison::librariesOf).ifPresent(names::addAll));
    List<Walk> walks = names.stream().map(name -> Walks.ofLibrary(name.getBytes(UTF_8))).toList();
    walks.forEach(walk -> walk.leaves.addAll(leaves));
    walk(Findings.LIBRARIES, walks);
    countEqual(walks);
  }

  private static List<String> librariesOf(Server server) throws IOException {
    List<String> names = new ArrayList<>();
    if (server.hasFunctions) {
      for (Response library : server.connection.call("FUNCTION", "LIST").list()) {
        names.add(Question.field(library, "library_name").text());
      }
    }
    return names;
  }

  /** Takes each walk to its end, or until it has no leaf left. */
  private void walk(int database, List<Walk> walks) throws IOException {
    for (List<Walk> group : Walk.inGroups(walks, 2 * MOST_KEYS_IN_BATCH, MOST_BYTES_IN_BATCH)) {
      List<Walk> unfinished = new ArrayList<>();
      survey(group);
      judge.judge(database, group);
      for (Walk walk : group) {
        if (advance(walk)) {
          unfinished.add(walk);
        }
      }
      for (Walk walk : unfinished) {
        do {
          survey(List.of(walk));
          judge.judge(database, List.of(walk));
        } while (advance(walk));
      }
      // The questions hold the names of elements, which need not stay in memory.
      group.forEach(walk -> walk.askNext(List.of()));
    }
  }

  private boolean advance(Walk walk) throws IOException {
    return !walk.leaves.isEmpty()
        && !walk.replaced
        && walk.advance(() -> judge.writtenSince(walk.previousOffset));
  }

  private void survey(List<Walk> walks) throws IOException {
    List<Walk> asking = walks.stream().filter(walk -> walk.survey().length > 0).toList();
    for (Walk walk : asking) {
      master.connection.send(walk.survey());
    }
    for (Walk walk : asking) {
      Response reply = master.connection.read();
      if (!reply.isError()) {
        walk.onSurvey(reply);
      } else if (reply.error().startsWith("WRONGTYPE")) {
        walk.replaced = true;
      } else {
        walk.obstacle = "the master answered: " + reply.error();
      }
    }
  }

  private static void countEqual(List<Walk> walks) {
    walks.forEach(walk -> walk.leaves.forEach(leaf -> leaf.equal++));
  }

  private void showProgress(int moreKeys) {
    doneKeys += moreKeys;
    progress.show(doneKeys, totalKeys);
  }

  private static List<byte[]> keysIn(Page page) throws IOException {
    List<byte[]> keys = new ArrayList<>();
    for (Response key : page.items()) {
      keys.add(key.bytes());
    }
    return keys;
  }
}
