/** Gets snapshots. */
@NullMarked
package dev.psyncrelay.replication.fetch;

import org.jspecify.annotations.NullMarked;
