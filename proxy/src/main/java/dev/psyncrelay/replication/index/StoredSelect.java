package dev.psyncrelay.replication.index;

import dev.psyncrelay.store.SegmentView;
import org.jspecify.annotations.Nullable;

/**
 * The last SELECT of a segment up to an offset, which spares a tool from reading the segment.
 *
 * @param database -1 if there is none
 */
public record StoredSelect(long lastOffset, int database) {
  /** Null if the index has stored nothing for the segment. Blocks. */
  public static @Nullable StoredSelect of(SegmentView segment) {
    SegmentView.StoredMarks stored = segment.loadMarks();
    Landmarks landmarks = stored == null ? null : SegmentIndex.landmarksIn(stored);
    return stored == null || landmarks == null
        ? null
        : new StoredSelect(stored.lastOffset(), landmarks.lastDatabase());
  }
}
