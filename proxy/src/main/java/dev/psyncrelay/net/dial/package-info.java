/** The sockets that the relay opens to servers. */
@NullMarked
package dev.psyncrelay.net.dial;

import org.jspecify.annotations.NullMarked;
