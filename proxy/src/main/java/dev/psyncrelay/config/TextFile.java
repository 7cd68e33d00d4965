package dev.psyncrelay.config;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.Charset;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.List;

/** A small text file in whichever Unicode encoding an editor saved it. */
public final class TextFile {
  private static final int MAX_BYTES = 4 << 20;
  private static final String BYTE_ORDER_MARK = "\uFEFF";

  private final String text;
  private final Charset charset;

  private TextFile(String text, Charset charset) {
    this.text = text;
    this.charset = charset;
  }

  /** Throws {@link ConfigException} if the file cannot be read or is not text. */
  public static TextFile read(Path file) {
    return decode(file, bytesOf(file));
  }

  /** Like {@link #read}, but bytes that are not UTF-8, as in an old comment, survive encoding. */
  static TextFile readForEditing(Path file) {
    byte[] bytes = bytesOf(file);
    TextFile decoded = decode(file, bytes);
    boolean lossy = decoded.charset.equals(UTF_8) && !isDecoded(decoded.text);
    return lossy ? new TextFile(new String(bytes, ISO_8859_1), ISO_8859_1) : decoded;
  }

  private static byte[] bytesOf(Path file) {
    try (InputStream in = Files.newInputStream(file)) {
      return in.readNBytes(MAX_BYTES + 1);
    } catch (IOException e) {
      throw new ConfigException("cannot read " + file + ": " + reason(e));
    }
  }

  static TextFile decode(Path file, byte[] bytes) {
    if (bytes.length > MAX_BYTES) {
      throw new ConfigException(
          file + " is over " + Scalars.showSize(MAX_BYTES) + "; is it the right file?");
    }
    Charset charset = detect(bytes);
    String text = new String(bytes, charset);
    if (text.indexOf('\0') >= 0) {
      throw new ConfigException(file + " is not a text file");
    }
    return new TextFile(text, charset);
  }

  /** The lines without their ends. Bytes that could not be decoded are U+FFFD. */
  public List<String> lines() {
    // Files that were joined with cat have a mark at the start of each part.
    return text.lines()
        .map(line -> line.startsWith(BYTE_ORDER_MARK) ? line.substring(1) : line)
        .toList();
  }

  /** Whether no byte behind this text was lost in decoding. */
  static boolean isDecoded(String text) {
    return text.indexOf('\uFFFD') < 0;
  }

  /** A new line in the form that {@link #encodeAlike} needs. */
  String newLine(String line) {
    return charset.equals(ISO_8859_1) ? new String(line.getBytes(UTF_8), ISO_8859_1) : line;
  }

  /** The bytes of a file with other lines but this one's encoding and line ends. */
  byte[] encodeAlike(List<String> lines) {
    String end = text.contains("\r\n") ? "\r\n" : "\n";
    String mark = text.startsWith(BYTE_ORDER_MARK) ? BYTE_ORDER_MARK : "";
    return (mark + String.join(end, lines) + end).getBytes(charset);
  }

  /** Why a file operation failed, without the path that the JDK puts in its messages. */
  public static String reason(IOException e) {
    if (e instanceof NoSuchFileException) {
      return "no such file or folder";
    }
    if (e instanceof AccessDeniedException) {
      return "permission denied";
    }
    String reason = e instanceof FileSystemException failure ? failure.getReason() : e.getMessage();
    return reason == null ? e.getClass().getSimpleName() : Scalars.lowerCase(reason);
  }

  /** Goes by the byte-order mark, else by where an ASCII first character has its zero bytes. */
  private static Charset detect(byte[] bytes) {
    if (bytes.length < 2) {
      return UTF_8;
    }
    int first = (bytes[0] & 0xff) << 8 | (bytes[1] & 0xff);
    if (first == 0) {
      return Charset.forName("UTF-32BE");
    }
    if (first == 0xfffe || bytes[1] == 0) {
      boolean wide = bytes.length >= 4 && bytes[2] == 0 && bytes[3] == 0;
      return wide ? Charset.forName("UTF-32LE") : UTF_16LE;
    }
    return first == 0xfeff || bytes[0] == 0 ? UTF_16BE : UTF_8;
  }
}
