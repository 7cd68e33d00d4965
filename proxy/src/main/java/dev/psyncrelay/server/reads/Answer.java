package dev.psyncrelay.server.reads;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.netty.buffer.ByteBuf;
import io.netty.handler.codec.DecoderException;
import java.util.ArrayList;
import java.util.List;

/** A server's whole reply to a question of the relay's own. Peer text. */
record Answer(String text, List<Answer> items) {
  private static final Answer NOTHING = new Answer("", List.of());
  private static final int DEEPEST = 16;

  /** {@code bytes} hold a reply that {@link ReplyScanner} has found to be complete. */
  static Answer parse(ByteBuf bytes) {
    return parse(bytes, 0);
  }

  private static Answer parse(ByteBuf bytes, int depth) {
    if (depth > DEEPEST) {
      throw new DecoderException("its reply is nested too deeply");
    }
    byte type = bytes.readByte();
    String line = readText(bytes, bytes.bytesBefore((byte) '\r'));
    if (type == '$' || type == '=') {
      int length = Integer.parseInt(line);
      return length < 0 ? NOTHING : new Answer(readText(bytes, length), List.of());
    }
    if (type != '*' && type != '~' && type != '%') {
      return new Answer(line, List.of());
    }
    var items = new ArrayList<Answer>();
    for (long left = Long.parseLong(line) * (type == '%' ? 2 : 1); left > 0; left--) {
      items.add(parse(bytes, depth + 1));
    }
    return new Answer("", items);
  }

  private static String readText(ByteBuf bytes, int length) {
    String text = bytes.readCharSequence(length, UTF_8).toString();
    bytes.skipBytes(2);
    return text;
  }

  /** An empty answer if there is no such item. */
  Answer item(int index) {
    return index < items.size() ? items.get(index) : NOTHING;
  }

  boolean contains(String word) {
    return items.stream().anyMatch(item -> item.text.equals(word));
  }

  /** The value after {@code name} in a reply of names and values; empty if there is none. */
  String field(String name) {
    for (int i = 0; i < items.size(); i += 2) {
      if (items.get(i).text.equals(name)) {
        return item(i + 1).text;
      }
    }
    return "";
  }
}
