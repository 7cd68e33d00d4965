/** The links to the master and to snapshot sources. */
@NullMarked
package dev.psyncrelay.upstream;

import org.jspecify.annotations.NullMarked;
