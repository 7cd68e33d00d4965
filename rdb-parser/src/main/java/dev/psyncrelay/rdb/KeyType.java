package dev.psyncrelay.rdb;

import java.util.Locale;

/** What a key holds, whatever its encoding. */
public enum KeyType {
  STRING,
  LIST,
  SET,
  ZSET,
  HASH,
  STREAM,
  ARRAY,
  MODULE;

  /** The name in lower case, as TYPE gives it for the built-in types. */
  public String label() {
    return name().toLowerCase(Locale.ROOT);
  }
}
