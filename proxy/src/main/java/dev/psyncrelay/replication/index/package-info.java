/** Knows where each log holds writes, and commands that are not safe to run late. */
@NullMarked
package dev.psyncrelay.replication.index;

import org.jspecify.annotations.NullMarked;
