/**
 * Ships a store's snapshots and log to a bucket, and reads them back. {@link
 * dev.psyncrelay.archive.Names} has the layout. These classes are not a supported interface, but
 * the layout is.
 */
@NullMarked
package dev.psyncrelay.archive;

import org.jspecify.annotations.NullMarked;
