/** The zstd frames of a link between two relays. */
@NullMarked
package dev.psyncrelay.net.compression;

import org.jspecify.annotations.NullMarked;
