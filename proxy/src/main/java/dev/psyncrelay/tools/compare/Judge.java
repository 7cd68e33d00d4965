package dev.psyncrelay.tools.compare;

import static java.util.Comparator.comparing;
import static java.util.Objects.requireNonNull;

import dev.psyncrelay.replication.serve.Holds;
import dev.psyncrelay.replication.serve.WrittenKeys;
import dev.psyncrelay.tools.compare.Server.Position;
import dev.psyncrelay.tools.compare.Server.Reading;
import dev.psyncrelay.tools.remote.RateLimit;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * Judges the current piece of some walks on each of their leaves. A first look disturbs nobody, and
 * settles the keys that are equal and were not written meanwhile. For the rest, the master is read
 * at one offset and each leaf is held at that offset.
 */
final class Judge {
  /** A transaction blocks the master, so it stays small. */
  private static final int KEYS_AT_ONCE = 64;

  private static final long BYTES_AT_ONCE = 1024 * 1024;

  /** It gives up after this many looks, and this long, in which nothing was settled. */
  private static final int FRUITLESS_LOOKS = 8;

  private static final Duration FRUITLESS_TIME = Duration.ofSeconds(1);

  /** Servers judge deadlines by a cached time. */
  private static final long CLOCK_SLACK_MILLIS = 10;

  /** What is known of a piece that is not settled on one leaf. */
  private static final class Doubt {
    String why = "the leaf was not in step with the master";
    boolean differedBefore;
  }

  private final Server master;
  private final String id;
  private final RelayLink relay;
  private final RateLimit rate;
  private final Findings findings;
  private final Map<Leaf, Map<Walk, Doubt>> open = new LinkedHashMap<>();
  private int database;
  private long masterOffset;

  Judge(Server master, RelayLink relay, RateLimit rate, Findings findings) throws IOException {
    this.master = master;
    this.relay = relay;
    this.rate = rate;
    this.findings = findings;
    Position start = master.position();
    id = start.id();
    masterOffset = start.offset();
  }

  /** A leaf on which a walk differs, or cannot be judged, is reported and taken out of it. */
  void judge(int inDatabase, List<Walk> walks) throws IOException {
    database = inDatabase;
    open.clear();
    for (Walk walk : walks) {
      walk.previousOffset = walk.offset;
      walk.offset = masterOffset;
      for (Leaf leaf : List.copyOf(walk.leaves)) {
        if (walk.obstacle.isEmpty()) {
          open.computeIfAbsent(leaf, unused -> new LinkedHashMap<>()).put(walk, new Doubt());
        } else {
          leaveUnjudged(leaf, walk, walk.obstacle);
        }
      }
    }
    lookUnheld(stillOpen(walks));
    int fruitless = 0;
    var patience = new Patience(FRUITLESS_TIME);
    for (long left = doubts(); left > 0 && (patience.lasts() || fruitless < FRUITLESS_LOOKS); ) {
      open.keySet().forEach(this::awaitInStep);
      for (List<Walk> group : groups(stillOpen(walks), fruitless > 1)) {
        lookHeld(group);
      }
      fruitless++;
      if (doubts() < left) {
        left = doubts();
        fruitless = 0;
        patience = new Patience(FRUITLESS_TIME);
      }
    }
    for (var ofLeaf : open.entrySet()) {
      for (var doubt : ofLeaf.getValue().entrySet()) {
        leaveUnjudged(ofLeaf.getKey(), doubt.getKey(), doubt.getValue().why);
      }
    }
  }

  WrittenKeys writtenSince(long offset) throws IOException {
    return relay.written(id, offset, masterOffset);
  }

  /** Gives the leaf up unless it soon has all that the master had at the last look. */
  void awaitInStep(Leaf leaf) {
    if (!reaches(leaf, masterOffset, Patience.TO_CATCH_UP)) {
      leaf.giveUp(
          "its link is down, it follows another master, or it is over %d s behind"
              .formatted(Patience.TO_CATCH_UP.toSeconds()));
    }
  }

  private boolean reaches(Leaf leaf, long offset, Duration limit) {
    var patience = new Patience(limit);
    return leaf.attempt(
            server -> {
              do {
                Position now = server.position();
                if (isInStep(now) && now.offset() >= offset) {
                  return true;
                }
              } while (patience.lasts());
              return false;
            })
        .orElse(false);
  }

  private void lookUnheld(List<Walk> walks) throws IOException {
    if (walks.isEmpty()) {
      return;
    }
    master.ask(walks);
    Map<Leaf, List<Walk>> asked = byLeaf(walks);
    asked.forEach((leaf, its) -> ask(leaf, its));
    Reading truth = accept(master.collect(walks, true));
    for (var ofLeaf : asked.entrySet()) {
      Leaf leaf = ofLeaf.getKey();
      Optional<Reading> copy = leaf.attempt(server -> server.collect(ofLeaf.getValue(), false));
      if (copy.isPresent()) {
        weigh(leaf, ofLeaf.getValue(), copy.get(), answersByWalk(walks, truth), truth);
      }
    }
    payFor(truth);
  }

  private void lookHeld(List<Walk> walks) throws IOException {
    Map<Leaf, List<Walk>> asked = byLeaf(walks);
    List<Leaf> held = new ArrayList<>();
    for (Leaf leaf : asked.keySet()) {
      if (leaf.idOnRelay.isPresent() && relay.hold(leaf.idOnRelay.getAsLong())) {
        held.add(leaf);
      }
    }
    Reading truth = master.readAtOnce(walks);
    if (truth == null) {
      for (Leaf leaf : held) {
        relay.release(leaf.idOnRelay.getAsLong());
      }
      // Without a transaction, each key gets its own reply or its own error.
      lookUnheld(walks);
      return;
    }
    long offset = accept(truth).after().offset();
    for (Leaf leaf : held) {
      relay.advance(leaf.idOnRelay.getAsLong(), offset);
    }
    Map<Leaf, Reading> copies = new LinkedHashMap<>();
    for (var ofLeaf : asked.entrySet()) {
      Leaf leaf = ofLeaf.getKey();
      if (reaches(leaf, offset, Holds.LONGEST)) {
        ask(leaf, ofLeaf.getValue());
        leaf.attempt(server -> server.collect(ofLeaf.getValue(), false))
            .ifPresent(copy -> copies.put(leaf, copy));
      }
      if (held.contains(leaf)) {
        relay.release(leaf.idOnRelay.getAsLong());
      }
    }
    for (var ofLeaf : asked.entrySet()) {
      Reading copy = copies.get(ofLeaf.getKey());
      if (copy != null) {
        weigh(ofLeaf.getKey(), ofLeaf.getValue(), copy, answersByWalk(walks, truth), truth);
      }
    }
    payFor(truth);
  }

  private void weigh(
      Leaf leaf, List<Walk> walks, Reading copy, Map<Walk, Answer> truths, Reading truth)
      throws IOException {
    if (!isInStep(copy.before()) || !isInStep(copy.after())) {
      return;
    }
    WrittenKeys written =
        relay.written(
            id,
            Math.min(truth.before().offset(), copy.before().offset()),
            Math.max(truth.after().offset(), copy.after().offset()));
    long nowMillis = Math.max(truth.endMillis(), copy.endMillis()) + CLOCK_SLACK_MILLIS;
    boolean exactDeadlines = master.hasExactDeadlines && leaf.hasExactDeadlines();
    Map<Walk, Doubt> doubts = requireNonNull(open.get(leaf));
    for (int i = 0; i < walks.size(); i++) {
      Walk walk = walks.get(i);
      Doubt doubt = requireNonNull(doubts.get(walk));
      Answer ours = requireNonNull(truths.get(walk));
      Answer theirs = copy.answers().get(i);
      Difference difference = ours.differenceOf(theirs, walk.questions(), exactDeadlines);
      if (!ours.failure.isEmpty() || !theirs.failure.isEmpty()) {
        doubts.remove(walk);
        leaveUnjudged(
            leaf,
            walk,
            ours.failure.isEmpty()
                ? "the leaf answered: " + theirs.failure
                : "the master answered: " + ours.failure);
      } else if (written.includes(walk.name)) {
        // Even equal answers prove nothing: a counter that lags by one may just have been raised.
        doubt.why = "it is written all the time, and " + whyNotHeld(leaf);
      } else if (difference == null) {
        doubts.remove(walk);
      } else if (Math.min(ours.earliestDeadline, theirs.earliestDeadline) <= nowMillis) {
        // Each server hides what has expired by its own clock, until the master deletes it.
        doubt.why = "it has expired by only one server's clock";
      } else if (doubt.differedBefore) {
        doubts.remove(walk);
        report(leaf, walk, difference);
      } else {
        doubt.differedBefore = true;
      }
    }
  }

  private String whyNotHeld(Leaf leaf) {
    if (leaf.idOnRelay.isEmpty()) {
      return "only the relay's own leaves can be held";
    }
    return relay.mayHold()
        ? "the leaf could not be held at the master's offset"
        : "a hold needs the right +relay|hold";
  }

  private void report(Leaf leaf, Walk walk, Difference difference) throws IOException {
    if (difference == Difference.VALUE
        && walk.questions().stream().anyMatch(asked -> asked.form == Question.Form.DUMP)) {
      leaveUnjudged(leaf, walk, "its type can only be compared by DUMP, and the dumps differ");
      return;
    }
    walk.leaves.remove(leaf);
    leaf.different++;
    findings.onDifference(leaf, database, walk.name, difference);
  }

  private void leaveUnjudged(Leaf leaf, Walk walk, String why) throws IOException {
    walk.leaves.remove(leaf);
    leaf.unjudged++;
    if (!leaf.isGivenUp()) {
      findings.onUnjudged(leaf, database, walk.name, why);
    }
  }

  private Reading accept(Reading truth) throws IOException {
    if (!isInStep(truth.before()) || !isInStep(truth.after())) {
      throw new IOException("the master has changed its replication id; run compare again");
    }
    masterOffset = truth.after().offset();
    return truth;
  }

  private boolean isInStep(Position position) {
    return position.linked() && position.id().equals(id);
  }

  /** Each KiB counts as another key. */
  private void payFor(Reading truth) throws IOException {
    rate.acquire(truth.answers().stream().mapToLong(answer -> 1 + answer.bytes / 1024).sum());
  }

  private static void ask(Leaf leaf, List<Walk> walks) {
    leaf.attempt(
        server -> {
          server.ask(walks);
          return true;
        });
  }

  private static Map<Walk, Answer> answersByWalk(List<Walk> walks, Reading reading) {
    Map<Walk, Answer> answers = new HashMap<>();
    for (int i = 0; i < walks.size(); i++) {
      answers.put(walks.get(i), reading.answers().get(i));
    }
    return answers;
  }

  private long doubts() {
    return open.entrySet().stream()
        .filter(ofLeaf -> !ofLeaf.getKey().isGivenUp())
        .mapToLong(ofLeaf -> ofLeaf.getValue().size())
        .sum();
  }

  private List<Walk> stillOpen(List<Walk> walks) {
    return walks.stream()
        .filter(
            walk ->
                walk.leaves.stream()
                    .anyMatch(
                        leaf ->
                            !leaf.isGivenUp()
                                && open.getOrDefault(leaf, Map.of()).containsKey(walk)))
        .toList();
  }

  /** The leaves that can be held come first, so that no other one prolongs their holds. */
  private Map<Leaf, List<Walk>> byLeaf(List<Walk> walks) {
    Map<Leaf, List<Walk>> asked = new LinkedHashMap<>();
    for (Leaf leaf :
        open.keySet().stream().sorted(comparing(any -> any.idOnRelay.isEmpty())).toList()) {
      List<Walk> its = walks.stream().filter(requireNonNull(open.get(leaf))::containsKey).toList();
      if (!its.isEmpty() && !leaf.isGivenUp()) {
        asked.put(leaf, its);
      }
    }
    return asked;
  }

  /** A cluster takes a transaction only within one slot. */
  private List<List<Walk>> groups(List<Walk> walks, boolean singly) {
    return Walk.inGroups(walks, singly || master.isCluster ? 1 : KEYS_AT_ONCE, BYTES_AT_ONCE);
  }
}
