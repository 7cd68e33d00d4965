package dev.psyncrelay.rdb;

/** Is told of each key as it is read, which is before the file's checksum is known. */
@FunctionalInterface
public interface KeyVisitor {
  /** {@code nameHash} is what {@link KeyHasher} gives for the key's name. */
  void key(int database, long nameHash);
}
