package dev.psyncrelay.tools.remote;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.psyncrelay.config.Glob;
import java.util.regex.MatchResult;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A pattern as SCAN takes it, in which the escapes of {@link KeyText} stand for their bytes. */
public final class KeyPattern {
  private static final Pattern ESCAPE = Pattern.compile("(?s)\\\\(x\\p{XDigit}{2}|.)");

  /** One char for each byte. */
  private final String glob;

  public KeyPattern(String text) {
    glob =
        ESCAPE
            .matcher(new String(text.getBytes(UTF_8), ISO_8859_1))
            .replaceAll(escape -> Matcher.quoteReplacement("\\" + escaped(escape)));
  }

  private static char escaped(MatchResult escape) {
    String code = escape.group(1);
    return switch (code) {
      case "n" -> '\n';
      case "r" -> '\r';
      case "t" -> '\t';
      default ->
          code.length() == 1 ? code.charAt(0) : (char) Integer.parseInt(code.substring(1), 16);
    };
  }

  public boolean matches(byte[] key) {
    return Glob.matches(glob, new String(key, ISO_8859_1));
  }

  /** For SCAN's MATCH. */
  public byte[] bytes() {
    return glob.getBytes(ISO_8859_1);
  }
}
