/** The log: its format, its level and its way to standard output. */
@NullMarked
package dev.psyncrelay.logging;

import org.jspecify.annotations.NullMarked;
