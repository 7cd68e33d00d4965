/** Prints and sums up the commands of a stored log. */
@NullMarked
package dev.psyncrelay.tools.log;

import org.jspecify.annotations.NullMarked;
