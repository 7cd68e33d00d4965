/** The framing of the replication stream. */
@NullMarked
package dev.psyncrelay.stream;

import org.jspecify.annotations.NullMarked;
