/** How the tools talk to running servers: logins, TLS, binary commands and a rate limit. */
@NullMarked
package dev.psyncrelay.tools.remote;

import org.jspecify.annotations.NullMarked;
