package dev.psyncrelay.replication.peers;

/** Whom a relay may ask for a snapshot. Each includes those before it. */
public enum Reach {
  NOBODY,
  OWN_LEAVES,
  ALL_BUT_MASTER,
  ANYONE;

  public boolean includes(Reach other) {
    return compareTo(other) >= 0;
  }

  public Reach atMost(Reach limit) {
    return includes(limit) ? limit : this;
  }
}
