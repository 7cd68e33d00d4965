package dev.psyncrelay.rdb;

import java.io.IOException;

/** What a walk does with each key, beyond counting it. */
interface KeyObserver {
  KeyObserver NONE = new KeyObserver() {};

  /** Consumes the key's name. */
  default void readName(RdbInput input) throws IOException {
    input.skipString();
  }

  /** Follows {@link #readName} once the value has passed. */
  default void keyRead(int database, KeyType type, boolean expires, long bytes) {}
}
