/** Background threads. */
@NullMarked
package dev.psyncrelay.work;

import org.jspecify.annotations.NullMarked;
