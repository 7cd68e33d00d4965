/** The benchmark behind bin/bench. */
@NullMarked
package dev.psyncrelay.bench;

import org.jspecify.annotations.NullMarked;
