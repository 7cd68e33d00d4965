/** Slows the master's clients just enough for a syncing leaf to finish. */
@NullMarked
package dev.psyncrelay.throttle;

import org.jspecify.annotations.NullMarked;
