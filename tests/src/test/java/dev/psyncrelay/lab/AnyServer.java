package dev.psyncrelay.lab;

import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;
import org.junit.jupiter.api.Tag;

/**
 * Marks tests that do not depend on the server's version. A run on a further version leaves them
 * out with {@code -DexcludedGroups=any-server}.
 */
@Tag("any-server")
@Target({ElementType.TYPE, ElementType.METHOD})
@Retention(RetentionPolicy.RUNTIME)
public @interface AnyServer {}
