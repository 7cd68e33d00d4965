/**
 * Real servers, relays and scripted peers on loopback, for the tests, the demo and the benchmark.
 * Start at {@link dev.psyncrelay.lab.Lab}. I/O failures are unchecked throughout.
 */
@NullMarked
package dev.psyncrelay.lab;

import org.jspecify.annotations.NullMarked;
