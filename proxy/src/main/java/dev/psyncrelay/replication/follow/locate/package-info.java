/** Finds out from Sentinels or a cluster's nodes which server is the master. It does no I/O. */
@NullMarked
package dev.psyncrelay.replication.follow.locate;

import org.jspecify.annotations.NullMarked;
