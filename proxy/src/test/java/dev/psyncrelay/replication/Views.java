package dev.psyncrelay.replication;

import dev.psyncrelay.protocol.InfoFields;
import dev.psyncrelay.replication.history.HistoryView;
import dev.psyncrelay.replication.history.Origin;
import dev.psyncrelay.replication.history.SnapshotView;
import dev.psyncrelay.replication.index.Marks;
import dev.psyncrelay.replication.peers.ServerFacts;
import dev.psyncrelay.store.Lineage;
import java.util.LinkedHashMap;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What the tables of decisions are made from. */
public final class Views {
  private Views() {}

  /** A history whose log runs from 1001 to 9000, with a snapshot at 8000, until it is changed. */
  public static final class Stored {
    public Lineage lineage = Lineage.of("a");
    public long lastOffset = 9000;
    public long ambiguousOffset = -100;
    public boolean established = true;
    public boolean held;
    public @Nullable SnapshotView snapshot = snapshotAt(8000);
    public @Nullable SnapshotView arriving;
    public List<SnapshotView> restorePoints = List.of();
    public Marks marks = Marks.of(9000);
    public long lateThrough = 8500;
    public long liveFrom = 1000;
    public long lastSlotDrop;

    public HistoryView view() {
      return new HistoryView(
          lineage,
          1001,
          lastOffset,
          offset -> offset == ambiguousOffset,
          established,
          held,
          new HistoryView.Snapshots(snapshot, arriving, snapshot, restorePoints),
          new HistoryView.Hazards(marks, lateThrough, liveFrom, lastSlotDrop));
    }
  }

  public static HistoryView history(String id, boolean held) {
    var stored = new Stored();
    stored.lineage = Lineage.of(id);
    stored.held = held;
    return stored.view();
  }

  public static SnapshotView snapshotAt(long offset) {
    return snapshotAt(offset, 4096, Origin.Trust.MASTERS_SIDE);
  }

  public static SnapshotView snapshotAt(long offset, long bytes, Origin.Trust trust) {
    return new SnapshotView(offset + ".rdb", offset, bytes, 4096, 10, new Origin(trust, 5, "s:1"));
  }

  /** INFO from words such as {@code role:slave}. The last value holds, and none removes a field. */
  public static ServerFacts server(String words) {
    var fields = new LinkedHashMap<String, String>();
    for (String word : words.strip().split("\\s+", -1)) {
      String[] field = word.split(":", 2);
      if (field.length == 2) {
        fields.put(field[0].replace('+', ' '), field[1]);
      }
    }
    fields.values().removeIf(String::isEmpty);
    return new ServerFacts(new InfoFields(fields));
  }
}
