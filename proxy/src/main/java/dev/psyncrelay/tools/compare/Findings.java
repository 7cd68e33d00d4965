package dev.psyncrelay.tools.compare;

import java.io.IOException;

/** Hears of each finding as it is made, so that none has to be kept. */
public interface Findings {
  /** In place of a database: the name is that of a function library. */
  int LIBRARIES = -1;

  void onDifference(Leaf leaf, int database, byte[] name, Difference how) throws IOException;

  void onUnjudged(Leaf leaf, int database, byte[] name, String why) throws IOException;

  /** Something that limits the whole comparison. */
  void onWarning(String text);
}
