package dev.psyncrelay.rdb;

import java.io.IOException;

/** The records cannot be followed any further. The checksum decides whether that is damage. */
final class WalkStopped extends IOException {
  private static final long serialVersionUID = 1L;

  enum Kind {
    /** The bytes break the format, or end too soon. */
    MALFORMED,
    /** A type or opcode that a newer server may have added. */
    UNKNOWN,
    /** A legal value whose end only its module can find. */
    OPAQUE
  }

  final Kind kind;
  final long position;
  final String problem;

  WalkStopped(Kind kind, long position, String problem) {
    super(problem + " at byte " + position);
    this.kind = kind;
    this.position = position;
    this.problem = problem;
  }

  static WalkStopped malformed(long position, String problem) {
    return new WalkStopped(Kind.MALFORMED, position, problem);
  }
}
