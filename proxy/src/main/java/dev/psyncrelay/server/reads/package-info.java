/** Passes the reads of clients on to a server that holds the keys. */
@NullMarked
package dev.psyncrelay.server.reads;

import org.jspecify.annotations.NullMarked;
