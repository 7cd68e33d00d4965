package dev.psyncrelay.tools.compare;

import dev.psyncrelay.replication.serve.WrittenKeys;
import dev.psyncrelay.tools.remote.Response;
import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/**
 * Goes through one key or function library, in pieces that are each judged at an offset of their
 * own. As with SCAN, every element that is there from start to end is in some piece. This base
 * class has a single piece; {@link Walks} has those for each type.
 */
class Walk {
  /** Tells what was written from the start of the previous piece until now. */
  interface Recent {
    WrittenKeys writes() throws IOException;
  }

  final byte[] name;

  /** The leaves on which it has been equal so far. */
  final Set<Leaf> leaves = new LinkedHashSet<>();

  /** About the most that a piece's replies take. */
  long pieceBytes;

  /** Why it cannot go on; empty if it can. */
  String obstacle = "";

  /** A value of another type has taken its place, which is new and so need not be read. */
  boolean replaced;

  /** The master's offsets before the previous piece, and before this one. */
  long previousOffset;

  long offset;

  private List<Question> questions;

  Walk(byte[] name, long pieceBytes, Question... first) {
    this.name = name;
    this.pieceBytes = pieceBytes;
    questions = List.of(first);
  }

  static List<List<Walk>> inGroups(List<Walk> walks, int mostWalks, long mostBytes) {
    List<List<Walk>> groups = new ArrayList<>();
    List<Walk> group = new ArrayList<>();
    long bytes = 0;
    for (Walk walk : walks) {
      if (groups.isEmpty() || group.size() == mostWalks || bytes + walk.pieceBytes > mostBytes) {
        group = new ArrayList<>();
        groups.add(group);
        bytes = 0;
      }
      group.add(walk);
      bytes += walk.pieceBytes;
    }
    return groups;
  }

  final List<Question> questions() {
    return questions;
  }

  final void askNext(List<Question> next) {
    questions = next;
  }

  final boolean isKey() {
    return questions.isEmpty() || questions.get(0).form != Question.Form.LIBRARY;
  }

  /** The command that the master must answer before this piece can be made, or no words. */
  Object[] survey() {
    return new Object[0];
  }

  void onSurvey(Response reply) throws IOException {}

  /** Sees the master's replies, each time that this piece is read. */
  void learn(Question question, Response reply) throws IOException {}

  /** Moves to the next piece, and returns whether there is one. */
  boolean advance(Recent recent) throws IOException {
    return false;
  }
}
