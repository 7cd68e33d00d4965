/** Users, their passwords and the commands they may run. */
@NullMarked
package dev.psyncrelay.access;

import org.jspecify.annotations.NullMarked;
