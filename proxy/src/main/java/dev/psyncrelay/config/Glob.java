package dev.psyncrelay.config;

/** Redis's patterns: {@code *}, {@code ?}, {@code [a-c]}, {@code [^a]} and backslash escapes. */
public final class Glob {
  private static final int NO_MATCH = -1;

  private Glob() {}

  /** Goes back to the last star only, so no pattern takes exponential time as a regex could. */
  public static boolean matches(String glob, String text) {
    int at = 0;
    int afterStar = NO_MATCH;
    int starEnd = 0;
    int i = 0;
    while (i < text.length()) {
      if (at < glob.length() && glob.charAt(at) == '*') {
        afterStar = ++at;
        starEnd = i;
        continue;
      }
      at = at < glob.length() ? consume(glob, at, text.charAt(i++)) : NO_MATCH;
      if (at == NO_MATCH) {
        if (afterStar == NO_MATCH) {
          return false;
        }
        at = afterStar;
        i = ++starEnd;
      }
    }
    while (at < glob.length() && glob.charAt(at) == '*') {
      at++;
    }
    return at == glob.length();
  }

  /** The position after the pattern element at {@code at}, if it matches {@code c}. */
  private static int consume(String glob, int at, char c) {
    char element = glob.charAt(at);
    if (element == '\\' && at + 1 < glob.length()) {
      return glob.charAt(at + 1) == c ? at + 2 : NO_MATCH;
    }
    int close = element == '[' ? glob.indexOf(']', at) : -1;
    if (close < 0) {
      return element == '?' || element == c ? at + 1 : NO_MATCH;
    }
    boolean negated = glob.charAt(at + 1) == '^';
    boolean found = false;
    for (int i = at + (negated ? 2 : 1); i < close; i++) {
      char low = glob.charAt(i);
      if (i + 2 < close && glob.charAt(i + 1) == '-') {
        i += 2;
      }
      found |= c >= low && c <= glob.charAt(i);
    }
    return found != negated ? close + 1 : NO_MATCH;
  }
}
