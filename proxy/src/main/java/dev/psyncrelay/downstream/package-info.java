/** Serves snapshots and the stream to leaves. */
@NullMarked
package dev.psyncrelay.downstream;

import org.jspecify.annotations.NullMarked;
