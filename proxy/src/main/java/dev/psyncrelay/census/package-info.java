/** Estimates how many keys a history holds, without holding them. */
@NullMarked
package dev.psyncrelay.census;

import org.jspecify.annotations.NullMarked;
