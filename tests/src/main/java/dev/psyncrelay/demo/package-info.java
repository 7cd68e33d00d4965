/** The walk-through that bin/demo runs. */
@NullMarked
package dev.psyncrelay.demo;

import org.jspecify.annotations.NullMarked;
