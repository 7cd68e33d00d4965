/** Works on a data folder from outside the relay: checks it, and exports a history as an AOF. */
@NullMarked
package dev.psyncrelay.restore;

import org.jspecify.annotations.NullMarked;
