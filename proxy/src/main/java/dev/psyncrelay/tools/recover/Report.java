package dev.psyncrelay.tools.recover;

/** Is told how a recovery goes. In a dry run, a fate is what would happen. */
public interface Report {
  /** What became of a key or a library. */
  enum Fate {
    RESTORED,
    REPLACED,
    /** The target has it again, and keeps its own. */
    EXISTS,
    /** Its deadline has passed, or those of all its fields have. */
    EXPIRED
  }

  void onKey(Fate fate, int database, byte[] key);

  void onLibrary(Fate fate, String name);

  void warn(String message);

  void showReplayed(long doneBytes, long totalBytes);

  void showKeys(long done, long total);
}
