package dev.psyncrelay.bench;

import java.util.Locale;

/** What the leaves attach to. */
enum Tier {
  DIRECT,
  CHAINED,
  RELAY;

  String label() {
    return name().toLowerCase(Locale.ROOT);
  }
}
