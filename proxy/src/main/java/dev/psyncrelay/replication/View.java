package dev.psyncrelay.replication;

import dev.psyncrelay.replication.follow.LinkView;
import dev.psyncrelay.replication.serve.ServeView;
import dev.psyncrelay.store.Histories;

/**
 * The relay as one review saw it. The decisions are functions of it, and other threads read it for
 * the status.
 *
 * @param histories what {@code serve} shows, for those who carry the decisions out
 * @param caughtUpOnce the relay has had all that the master had, at some time since it started
 */
record View(
    Histories histories,
    ServeView serve,
    LinkView link,
    boolean caughtUpOnce,
    boolean masterOutOfReach) {}
