/** Reads RDB files as a stream, in constant memory. Start at {@link RdbReader}. */
@NullMarked
package dev.psyncrelay.rdb;

import org.jspecify.annotations.NullMarked;
