package dev.psyncrelay.archive;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/** Which objects give one range of a branch. It comes from listings alone, and reads no object. */
final class RestorePlan {
  /** The bytes to take from one object. */
  record Slice(LogObject object, long after, long last) {}

  private RestorePlan() {}

  /** The log between two offsets, in order and with no overlap. */
  static List<Slice> log(Bucket bucket, Branch branch, long after, long last) throws IOException {
    List<Slice> slices = new ArrayList<>();
    long at = after;
    for (Branch.Piece piece : branch.pieces) {
      long end = Math.min(last, piece.through());
      if (at >= end) {
        continue;
      }
      for (LogObject object : LogObject.list(bucket, piece.run(), at, end)) {
        long reach = Math.min(end, object.span().last());
        if (object.span().after() <= at && reach > at) {
          slices.add(new Slice(object, at, reach));
          at = reach;
        }
      }
      if (at < end) {
        throw new BadObjectException(
            "the log after offset " + at + " is missing from " + piece.run().logFolder());
      }
    }
    return slices;
  }
}
