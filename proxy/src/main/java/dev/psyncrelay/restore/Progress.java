package dev.psyncrelay.restore;

/** Is told how far a long job has come. */
@FunctionalInterface
public interface Progress {
  void show(long doneBytes, long totalBytes);
}
