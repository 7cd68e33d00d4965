/** The Redis wire format: requests in, commands and replies out. */
@NullMarked
package dev.psyncrelay.resp;

import org.jspecify.annotations.NullMarked;
