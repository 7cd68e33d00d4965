package dev.psyncrelay.rdb;

/** What a key holds, whatever its encoding. */
public enum KeyType {
  STRING,
  LIST,
  SET,
  ZSET,
  HASH,
  STREAM,
  ARRAY,
  MODULE
}
