package dev.psyncrelay.client;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.ByteToMessageCodec;
import io.netty.handler.codec.DecoderException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.regex.Pattern;

/**
 * Ends a connection whose server sends too much. Lettuce buffers a whole reply and allocates what
 * an array's header asks for, so each header is checked here before Lettuce sees it. Owned by the
 * channel's event loop.
 */
final class ReplyLimit extends ByteToMessageCodec<ByteBuf> {
  /** CLUSTER NODES of 1,000 nodes with the longest names and scattered slots takes two thirds. */
  private static final int REPLY_BYTES = 1 << 20;

  private static final int LINE_BYTES = 16 << 10;
  private static final int ELEMENTS = 4096;
  private static final int DEPTH = 8;

  /** For the connection's whole life, because Lettuce keeps parts of some pushed messages. */
  private static final int UNASKED_BYTES = 64 << 10;

  private static final Pattern RESP2_LINE = Pattern.compile("([-+:][^\r]*|[$*](-1|\\d{1,18}))\r\n");

  /** How many elements each open array still lacks, innermost first. */
  private final Deque<Long> arrays = new ArrayDeque<>();

  private int repliesDue;
  private long replyBytes;
  private long elements;
  private long bulkBytesLeft;
  private long unaskedBytes;
  private boolean refused;

  @Override
  protected void encode(ChannelHandlerContext context, ByteBuf command, ByteBuf out) {
    repliesDue++;
    out.writeBytes(command);
  }

  @Override
  protected void decode(ChannelHandlerContext context, ByteBuf in, List<Object> out) {
    if (refused) {
      in.skipBytes(in.readableBytes());
      return;
    }
    try {
      int length = bulkBytesLeft > 0 ? checkBulk(in) : checkLine(in);
      if (length > 0) {
        out.add(in.readRetainedSlice(length));
      }
    } catch (DecoderException e) {
      refused = true;
      context.fireExceptionCaught(e);
      context.close();
    }
  }

  private int checkBulk(ByteBuf in) {
    int length = (int) Math.min(bulkBytesLeft, in.readableBytes());
    bulkBytesLeft -= length;
    if (bulkBytesLeft == 0) {
      endValue();
    }
    return length;
  }

  /** Returns 0 until the line is whole. */
  private int checkLine(ByteBuf in) {
    int length = in.bytesBefore((byte) '\n') + 1;
    require(
        (length > 0 ? length : in.readableBytes()) <= LINE_BYTES,
        "a line of its reply is over the limit of 16 KB");
    if (length == 0) {
      return 0;
    }
    String line = in.toString(in.readerIndex(), length, ISO_8859_1);
    require(RESP2_LINE.matcher(line).matches(), "its reply is not in Redis's protocol");
    char type = line.charAt(0);
    long size = type == '$' || type == '*' ? Long.parseLong(line, 1, length - 2, 10) : -1;
    bulkBytesLeft = type == '$' && size >= 0 ? size + 2 : 0;
    count(length + bulkBytesLeft);
    if (type == '*' && size > 0) {
      elements += size;
      arrays.push(size);
      require(elements <= ELEMENTS, "its reply is over the limit of 4,096 elements");
      require(arrays.size() <= DEPTH, "its reply is over the limit of 8 nested arrays");
    } else if (bulkBytesLeft == 0) {
      endValue();
    }
    return length;
  }

  private void count(long bytes) {
    replyBytes += bytes;
    unaskedBytes += repliesDue == 0 ? bytes : 0;
    require(replyBytes <= REPLY_BYTES, "its reply is over the limit of 1 MB");
    require(unaskedBytes <= UNASKED_BYTES, "what it sent unasked is over the limit of 64 KB");
  }

  private void endValue() {
    while (!arrays.isEmpty()) {
      long lacking = arrays.pop() - 1;
      if (lacking > 0) {
        arrays.push(lacking);
        return;
      }
    }
    repliesDue = Math.max(0, repliesDue - 1);
    replyBytes = 0;
    elements = 0;
  }

  private static void require(boolean holds, String otherwise) {
    if (!holds) {
      throw new DecoderException(otherwise);
    }
  }
}
