/** Syncing the log, and the state of the volume under it. */
@NullMarked
package dev.psyncrelay.disk;

import org.jspecify.annotations.NullMarked;
