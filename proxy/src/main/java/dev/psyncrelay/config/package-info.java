/** Settings in redis.conf syntax. */
@NullMarked
package dev.psyncrelay.config;

import org.jspecify.annotations.NullMarked;
