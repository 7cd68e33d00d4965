/** Reads a stored log command by command, for work that is off the live stream. */
@NullMarked
package dev.psyncrelay.replay;

import org.jspecify.annotations.NullMarked;
