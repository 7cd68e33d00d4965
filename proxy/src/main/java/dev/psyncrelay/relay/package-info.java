/** Puts the parts together. */
@NullMarked
package dev.psyncrelay.relay;

import org.jspecify.annotations.NullMarked;
