/** Changes the store, and keeps it within its limits. */
@NullMarked
package dev.psyncrelay.replication.history;

import org.jspecify.annotations.NullMarked;
