package dev.psyncrelay.net.compression;

import com.github.luben.zstd.ZstdDecompressCtx;
import com.github.luben.zstd.ZstdException;
import dev.psyncrelay.monitoring.status.Traffic;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * Holds one link's {@link Frames} as they came, and expands one at a time when asked, so that its
 * memory does not depend on how well they were compressed. Any thread.
 */
public final class FrameDecoder implements AutoCloseable {
  private final ZstdDecompressCtx zstd = new ZstdDecompressCtx().setLongMax(Frames.WINDOW_LOG);
  private final CRC32C checksum = new CRC32C();
  private final ArrayDeque<ByteBuf> wire = new ArrayDeque<>();
  private final ByteBufAllocator allocator;
  private final Traffic traffic;
  private final ByteBuf frame;

  /** One byte larger than allowed, to show a frame that expands too far. */
  private final ByteBuf plain;

  private int heldBytes;
  private boolean closed;

  public FrameDecoder(ByteBufAllocator allocator, Traffic traffic) {
    this.allocator = allocator;
    this.traffic = traffic;
    frame = allocator.directBuffer(Frames.HEADER_BYTES + Frames.MAX_BODY_BYTES);
    plain = allocator.directBuffer(Frames.MAX_PLAIN_BYTES + 1);
    traffic.onCompressedLinkOpened();
  }

  /** Takes over the reference. */
  public synchronized void add(ByteBuf bytes) {
    if (closed) {
      bytes.release();
    } else {
      heldBytes += bytes.readableBytes();
      wire.add(bytes);
    }
  }

  public synchronized int heldBytes() {
    return heldBytes;
  }

  /**
   * The checked contents of the next frame, for the caller to release; null until it is whole.
   *
   * @throws IOException for a damaged frame, after which nothing more is returned
   */
  public synchronized @Nullable ByteBuf next() throws IOException {
    if (closed || !gather(Frames.HEADER_BYTES)) {
      return null;
    }
    int length = frame.getUnsignedShort(0);
    if (frame.getByte(Frames.GUARD_AT) != Frames.guardOf(length)
        || length > Frames.MAX_BODY_BYTES) {
      throw damage("its length is wrong");
    }
    if (!gather(Frames.HEADER_BYTES + length)) {
      return null;
    }
    int plainBytes = expand(frame.nioBuffer(Frames.HEADER_BYTES, length));
    traffic.add(frame.readableBytes(), plainBytes);
    frame.clear();
    return allocator.directBuffer(plainBytes).writeBytes(plain, 0, plainBytes);
  }

  /** Returns whether the frame now has this many bytes. */
  private boolean gather(int wanted) {
    for (ByteBuf head; frame.readableBytes() < wanted && (head = wire.peek()) != null; ) {
      int length = Math.min(wanted - frame.readableBytes(), head.readableBytes());
      frame.writeBytes(head, length);
      heldBytes -= length;
      if (!head.isReadable()) {
        wire.remove().release();
      }
    }
    return frame.readableBytes() >= wanted;
  }

  private int expand(ByteBuffer body) throws IOException {
    ByteBuffer into = plain.nioBuffer(0, Frames.MAX_PLAIN_BYTES + 1).slice();
    checksum.update(body.duplicate());
    try {
      zstd.decompressDirectByteBufferStream(into, body);
    } catch (ZstdException e) {
      throw damage("zstd says: " + e.getMessage());
    }
    int length = into.position();
    if (length > Frames.MAX_PLAIN_BYTES) {
      throw damage("it expands to over " + Frames.MAX_PLAIN_BYTES + " bytes");
    }
    checksum.update(into.flip());
    if (length == 0
        || body.hasRemaining()
        || (int) checksum.getValue() != frame.getInt(Frames.CHECKSUM_AT)) {
      throw damage("it fails its checksum");
    }
    return length;
  }

  private IOException damage(String how) {
    close();
    return new IOException("it sent a damaged frame (" + how + ")");
  }

  @Override
  public synchronized void close() {
    if (!closed) {
      closed = true;
      wire.forEach(ByteBuf::release);
      wire.clear();
      frame.release();
      plain.release();
      zstd.close();
      traffic.onCompressedLinkClosed();
    }
  }
}
