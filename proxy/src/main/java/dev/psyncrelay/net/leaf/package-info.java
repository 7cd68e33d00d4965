/** The sockets of the leaves. */
@NullMarked
package dev.psyncrelay.net.leaf;

import org.jspecify.annotations.NullMarked;
