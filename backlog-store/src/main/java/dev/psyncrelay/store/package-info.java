/** Replication histories on disk: a log of stream bytes, its lineage and a snapshot. */
@NullMarked
package dev.psyncrelay.store;

import org.jspecify.annotations.NullMarked;
