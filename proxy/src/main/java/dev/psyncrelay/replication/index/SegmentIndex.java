package dev.psyncrelay.replication.index;

import dev.psyncrelay.monitoring.status.Removal;
import dev.psyncrelay.store.SegmentView;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The marks of one segment from its start, and their stored form. Blocks; one thread.
 *
 * <p>They are stored as a version (1), the {@link Landmarks}, the fingerprint of the rules (8), and
 * for each mark its kind and command (each as a length (2) and UTF-8) and its two offsets (8 each).
 */
final class SegmentIndex {
  /** Raise it when the layout or the meaning of a mark changes. */
  private static final int VERSION = 2;

  private final Marker marker;
  private final long offsetBefore;
  private Marks marks = Marks.NONE;
  private Landmarks landmarks = new Landmarks();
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

  List<Removal> removals() {
    return landmarks.removals();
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
      Marks found = marker.mark(stretch, indexedThrough(), landmarks);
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
    landmarks.write(out);
    out.writeLong(marker.fingerprint());
    for (Mark mark : marks.all()) {
      out.writeUTF(mark.kind().name());
      out.writeUTF(mark.command());
      out.writeLong(mark.offsetBefore());
      out.writeLong(mark.lastOffset());
    }
    return ByteBuffer.wrap(bytes.toByteArray());
  }

  /** They hold under any rules. Null if they are of another version. */
  static @Nullable Landmarks landmarksIn(SegmentView.StoredMarks stored) {
    return readLandmarks(open(stored));
  }

  private static DataInputStream open(SegmentView.StoredMarks stored) {
    byte[] bytes = new byte[stored.bytes().remaining()];
    stored.bytes().get(bytes);
    return new DataInputStream(new ByteArrayInputStream(bytes));
  }

  private static @Nullable Landmarks readLandmarks(DataInputStream in) {
    try {
      return in.readByte() == VERSION ? Landmarks.read(in) : null;
    } catch (IOException e) {
      return null;
    }
  }

  private Marks decode(SegmentView.StoredMarks stored) {
    DataInputStream in = open(stored);
    Landmarks storedLandmarks = readLandmarks(in);
    try {
      if (storedLandmarks == null || in.readLong() != marker.fingerprint()) {
        return Marks.NONE;
      }
      List<Mark> found = new ArrayList<>();
      while (in.available() > 0) {
        Mark.Kind kind = Mark.Kind.valueOf(in.readUTF());
        found.add(new Mark(kind, in.readUTF(), in.readLong(), in.readLong()));
      }
      landmarks = storedLandmarks;
      return Marks.between(offsetBefore, stored.lastOffset(), found);
    } catch (IOException | IllegalArgumentException e) {
      return Marks.NONE;
    }
  }
}
