/** Event loops, sockets and TLS. */
@NullMarked
package dev.psyncrelay.net;

import org.jspecify.annotations.NullMarked;
