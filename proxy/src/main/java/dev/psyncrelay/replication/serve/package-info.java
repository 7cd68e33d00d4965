/** Decides what each leaf gets, and sends it. */
@NullMarked
package dev.psyncrelay.replication.serve;

import org.jspecify.annotations.NullMarked;
