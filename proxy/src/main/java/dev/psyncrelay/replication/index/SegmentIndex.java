package dev.psyncrelay.replication.index;

import dev.psyncrelay.store.SegmentView;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * The marks of one segment from its start, and their stored form. Blocks; one thread.
 *
 * <p>They are stored as a version (1), the fingerprint of the rules (8), and for each mark its kind
 * and command (each as a length (2) and UTF-8) and its two offsets (8 each).
 */
final class SegmentIndex {
  /** Raise it when the layout or the meaning of a mark changes. */
  private static final int VERSION = 1;

  private final Marker marker;
  private final long offsetBefore;
  private Marks marks = Marks.NONE;
  private long storedThrough;

  /** Starts from the stored marks, if they are sound. */
  SegmentIndex(SegmentView segment, Marker marker) {
    this.marker = marker;
    offsetBefore = segment.firstOffset() - 1;
    SegmentView.StoredMarks stored = segment.loadMarks();
    if (stored != null) {
      marks = decode(stored);
    }
    storedThrough = indexedThrough();
  }

  Marks marks() {
    return marks;
  }

  long indexedThrough() {
    return marks.indexedThrough(offsetBefore);
  }

  long unstoredBytes() {
    return indexedThrough() - storedThrough;
  }

  /** Indexes about this many more bytes, and returns their marks. */
  Marks extend(SegmentView segment, long bytes) throws IOException {
    try (SegmentView.Stretch stretch = segment.read(indexedThrough(), bytes)) {
      Marks found = marker.mark(stretch, indexedThrough());
      marks = marks.plus(found, Marker.SEGMENT_RUNS);
      return found;
    }
  }

  void store(SegmentView segment) {
    storedThrough = indexedThrough();
    try {
      segment.storeMarks(new SegmentView.StoredMarks(storedThrough, encode()));
    } catch (IOException e) {
      // The next start reads the segment again.
    }
  }

  private ByteBuffer encode() throws IOException {
    var bytes = new ByteArrayOutputStream();
    var out = new DataOutputStream(bytes);
    out.writeByte(VERSION);
    out.writeLong(marker.fingerprint());
    for (Mark mark : marks.all()) {
      out.writeUTF(mark.kind().name());
      out.writeUTF(mark.command());
      out.writeLong(mark.offsetBefore());
      out.writeLong(mark.lastOffset());
    }
    return ByteBuffer.wrap(bytes.toByteArray());
  }

  private Marks decode(SegmentView.StoredMarks stored) {
    byte[] bytes = new byte[stored.bytes().remaining()];
    stored.bytes().get(bytes);
    var in = new DataInputStream(new ByteArrayInputStream(bytes));
    try {
      if (in.readByte() != VERSION || in.readLong() != marker.fingerprint()) {
        return Marks.NONE;
      }
      List<Mark> found = new ArrayList<>();
      while (in.available() > 0) {
        Mark.Kind kind = Mark.Kind.valueOf(in.readUTF());
        found.add(new Mark(kind, in.readUTF(), in.readLong(), in.readLong()));
      }
      return Marks.between(offsetBefore, stored.lastOffset(), found);
    } catch (IOException | IllegalArgumentException e) {
      return Marks.NONE;
    }
  }
}
