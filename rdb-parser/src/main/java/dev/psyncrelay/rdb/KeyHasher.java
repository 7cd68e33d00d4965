package dev.psyncrelay.rdb;

/** The 64-bit hash of a key name that {@link KeyVisitor} is given. Takes the name in any pieces. */
public final class KeyHasher {
  private static final long FNV_BASIS = 0xCBF29CE484222325L;
  private static final long FNV_PRIME = 0x100000001B3L;

  private long state = FNV_BASIS;

  public void reset() {
    state = FNV_BASIS;
  }

  public void update(byte[] bytes, int offset, int length) {
    long hash = state;
    for (int i = offset; i < offset + length; i++) {
      hash = (hash ^ (bytes[i] & 0xFF)) * FNV_PRIME;
    }
    state = hash;
  }

  /** The hash of the bytes since the last reset. Any range of its bits makes a fair sample. */
  public long hash() {
    // FNV-1a alone spreads names that differ only at the end poorly; this is SplitMix64's mixer.
    long hash = (state ^ (state >>> 30)) * 0xBF58476D1CE4E5B9L;
    hash = (hash ^ (hash >>> 27)) * 0x94D049BB133111EBL;
    return hash ^ (hash >>> 31);
  }
}
