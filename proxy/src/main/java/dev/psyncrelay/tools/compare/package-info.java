/**
 * Compares leaves with their master while writes go on. A {@code Walk} cuts a key into pieces, and
 * the {@code Judge} puts each piece's questions to the master and to the leaves. Two answers count
 * only if the stream did not write the key between them. All of it runs on one thread.
 */
@NullMarked
package dev.psyncrelay.tools.compare;

import org.jspecify.annotations.NullMarked;
