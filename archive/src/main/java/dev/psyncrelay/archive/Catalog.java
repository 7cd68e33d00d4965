package dev.psyncrelay.archive;

import java.io.IOException;
import java.time.DateTimeException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** What one listing shows of an archive. Its size does not grow with the number of log objects. */
public final class Catalog {
  private final Map<String, RunContents> byName = new TreeMap<>();
  private final Map<String, Run> byFolder = new HashMap<>();
  private long objects;
  private long bytes;

  private Catalog() {}

  /** Passes over names that it does not know. */
  public static Catalog read(Bucket bucket) throws IOException {
    var catalog = new Catalog();
    bucket.list(Names.ROOT, "", catalog::add);
    return catalog;
  }

  private void add(Bucket.Entry entry) {
    String key = entry.key();
    String[] words = key.split("/", -1);
    try {
      Run run = words.length < 3 ? null : byFolder.computeIfAbsent(words[2], Run::parse);
      if (run == null) {
        return;
      }
      RunContents contents = byName.computeIfAbsent(run.name(), name -> new RunContents(run));
      if (words.length == 3 && key.startsWith(Names.RUNS)) {
        contents.marker = entry;
      } else if (words.length == 4 && key.startsWith(Names.LOG)) {
        LogObject object = LogObject.parse(run, words[3], entry.bytes());
        if (object != null) {
          object.span().addTo(contents.spans);
        }
      } else if (key.startsWith(run.snapshotFolder())) {
        contents.onSnapshotListed(key.substring(run.snapshotFolder().length()), entry);
      }
      objects++;
      bytes += entry.bytes();
    } catch (DateTimeException e) {
      // No relay made that name.
    }
  }

  public long objects() {
    return objects;
  }

  public long bytes() {
    return bytes;
  }

  Collection<RunContents> runs() {
    return byName.values();
  }

  @Nullable RunContents run(String name) {
    return byName.get(name);
  }

  /** The branch that ends in this run, at this offset at the latest. */
  Branch branch(RunContents tip, long through) {
    List<Branch.Piece> pieces = new ArrayList<>();
    long limit = through;
    for (RunContents at = tip;
        at != null && pieces.size() < byName.size();
        at = byName.get(at.run.parent())) {
      pieces.add(new Branch.Piece(at, limit));
      limit = Math.min(limit, at.run.start());
    }
    Collections.reverse(pieces);
    return new Branch(pieces);
  }

  /** One for each run whose end no other run goes on from, the most recently written first. */
  List<Branch> allBranches() {
    Map<String, Long> continuedAt = new HashMap<>();
    runs().forEach(child -> continuedAt.merge(child.run.parent(), child.run.start(), Math::max));
    return runs().stream()
        .filter(tip -> continuedAt.getOrDefault(tip.run.name(), -1L) < tip.end())
        .map(tip -> branch(tip, Long.MAX_VALUE))
        .sorted(Comparator.comparingLong(Branch::latestMillis).reversed())
        .toList();
  }

  /**
   * The branches, the most recently written first. Where two siblings wrote at once, the shorter
   * copy is left out.
   */
  public List<Branch> branches() {
    List<Branch> all = allBranches();
    List<Branch> kept = new ArrayList<>();
    for (Branch next :
        all.stream().sorted(Comparator.comparingLong(Branch::end).reversed()).toList()) {
      if (kept.stream().noneMatch(next::isCopyOfPartOf)) {
        kept.add(next);
      }
    }
    return all.stream().filter(kept::contains).toList();
  }

  /** A sentence for each object that the others show to be lost. */
  public List<String> missing() {
    Set<String> found = new LinkedHashSet<>();
    for (RunContents contents : runs()) {
      for (ArchivedSnapshot snapshot : contents.snapshots.values()) {
        snapshot
            .lostPart()
            .ifPresent(n -> found.add("part " + n + " of " + snapshot.folder() + " is missing"));
      }
    }
    branches().forEach(branch -> found.addAll(branch.holes()));
    return List.copyOf(found);
  }
}
