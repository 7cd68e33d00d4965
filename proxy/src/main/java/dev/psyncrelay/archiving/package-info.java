/** Runs the archiver inside a relay. */
@NullMarked
package dev.psyncrelay.archiving;

import org.jspecify.annotations.NullMarked;
