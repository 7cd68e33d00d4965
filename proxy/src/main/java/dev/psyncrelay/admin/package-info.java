/** The RESP port: connections, authentication and commands. */
@NullMarked
package dev.psyncrelay.admin;

import org.jspecify.annotations.NullMarked;
