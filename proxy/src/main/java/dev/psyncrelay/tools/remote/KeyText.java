package dev.psyncrelay.tools.remote;

import java.util.HexFormat;

/** Writes keys and values as printable ASCII, with the escapes that redis-cli reads. */
public final class KeyText {
  private KeyText() {}

  /** One word for a line of text: bare if that is safe, else escaped and in double quotes. */
  public static String quote(byte[] bytes) {
    boolean bare = bytes.length > 0;
    for (byte b : bytes) {
      bare &= b > ' ' && b <= '~' && b != '"' && b != '\'' && b != '\\';
    }
    String text = escape(bytes);
    return bare ? text : '"' + text.replace("\"", "\\\"") + '"';
  }

  /** For a JSON string: a backslash is doubled, and a byte that cannot be printed is escaped. */
  public static String escape(byte[] bytes) {
    var text = new StringBuilder(bytes.length);
    for (byte b : bytes) {
      switch (b) {
        case '\\' -> text.append("\\\\");
        case '\n' -> text.append("\\n");
        case '\r' -> text.append("\\r");
        case '\t' -> text.append("\\t");
        default -> {
          if (b >= ' ' && b <= '~') {
            text.append((char) b);
          } else {
            text.append("\\x").append(HexFormat.of().toHexDigits(b));
          }
        }
      }
    }
    return text.toString();
  }
}
