/** Ordinary commands to Redis and Sentinel, sent through Lettuce. */
@NullMarked
package dev.psyncrelay.control;

import org.jspecify.annotations.NullMarked;
