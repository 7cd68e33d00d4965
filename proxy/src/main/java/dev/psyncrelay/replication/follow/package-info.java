/** Decides which server to follow, and keeps the link to it. */
@NullMarked
package dev.psyncrelay.replication.follow;

import org.jspecify.annotations.NullMarked;
