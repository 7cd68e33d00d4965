/** The command line. */
@NullMarked
package dev.psyncrelay.cli;

import org.jspecify.annotations.NullMarked;
