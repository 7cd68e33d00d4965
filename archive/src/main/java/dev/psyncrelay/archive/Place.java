package dev.psyncrelay.archive;

/** The archive has a history's stream through this offset, in this run or in its ancestors. */
record Place(Run run, long offset) {}
