/** Puts keys back into a running master, as a scratch server holds them after a replay. */
@NullMarked
package dev.psyncrelay.tools.recover;

import org.jspecify.annotations.NullMarked;
