package dev.psyncrelay.tools.recover;

import dev.psyncrelay.tools.remote.KeyText;

/** A key of the scratch server. Two are equal only if they are the same object. */
final class Key {
  final int database;
  final byte[] name;
  final String type;

  /** In Unix milliseconds; 0 if it has none. */
  final long deadlineMillis;

  Key(int database, byte[] name, String type, long deadlineMillis) {
    this.database = database;
    this.name = name;
    this.type = type;
    this.deadlineMillis = deadlineMillis;
  }

  @Override
  public String toString() {
    return KeyText.quote(name) + " in db " + database;
  }
}
