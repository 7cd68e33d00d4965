package dev.psyncrelay.config;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.apache.commons.io.ByteOrderMark.UTF_16BE;
import static org.apache.commons.io.ByteOrderMark.UTF_16LE;
import static org.apache.commons.io.ByteOrderMark.UTF_32BE;
import static org.apache.commons.io.ByteOrderMark.UTF_32LE;

import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystemException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.List;
import org.apache.commons.io.ByteOrderMark;
import org.apache.commons.io.Charsets;
import org.apache.commons.io.input.BOMInputStream;

/** A small text file: UTF-8, or the encoding that its byte-order mark names. */
public final class TextFile {
  private static final int MAX_BYTES = 4 << 20;
  private static final String BYTE_ORDER_MARK = "\uFEFF";
  private static final ByteOrderMark[] MARKS = {
    ByteOrderMark.UTF_8, UTF_16LE, UTF_16BE, UTF_32LE, UTF_32BE
  };

  private final String text;
  private final Charset charset;

  private TextFile(Path file, Charset unmarked) {
    try (var in =
        BOMInputStream.builder().setPath(file).setByteOrderMarks(MARKS).setInclude(true).get()) {
      charset = Charsets.toCharset(in.getBOMCharsetName(), unmarked);
      byte[] bytes = in.readNBytes(MAX_BYTES + 1);
      if (bytes.length > MAX_BYTES) {
        throw new ConfigException(
            file + " is over " + Scalars.showSize(MAX_BYTES) + "; is it the right file?");
      }
      text = new String(bytes, charset);
    } catch (IOException e) {
      throw new ConfigException("cannot read " + file + ": " + reason(e));
    }
    if (text.indexOf('\0') >= 0) {
      throw new ConfigException(
          file + " is not a text file in UTF-8, or in UTF-16 with a byte-order mark");
    }
  }

  /** Throws {@link ConfigException} if the file cannot be read or is not text. */
  public static TextFile read(Path file) {
    return new TextFile(file, UTF_8);
  }

  /** Reads a file with no mark as one char a byte, so that a comment in any code page survives. */
  static TextFile readForEditing(Path file) {
    return new TextFile(file, ISO_8859_1);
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
}
