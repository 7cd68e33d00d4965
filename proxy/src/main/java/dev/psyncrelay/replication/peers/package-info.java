/** Finds and judges the servers that can stand in for the master. */
@NullMarked
package dev.psyncrelay.replication.peers;

import org.jspecify.annotations.NullMarked;
