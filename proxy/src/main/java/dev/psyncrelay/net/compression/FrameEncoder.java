package dev.psyncrelay.net.compression;

import com.github.luben.zstd.EndDirective;
import com.github.luben.zstd.ZstdCompressCtx;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import java.nio.ByteBuffer;
import java.util.zip.CRC32C;

/** Turns one link's bytes into {@link Frames}. One thread at a time. */
final class FrameEncoder implements AutoCloseable {
  private static final int LEVEL = 3;

  private final ZstdCompressCtx zstd =
      new ZstdCompressCtx().setLevel(LEVEL).setWindowLog(Frames.WINDOW_LOG);
  private final CRC32C checksum = new CRC32C();

  /** Holds nothing back. {@code plain} is not changed, and stays the caller's to release. */
  ByteBuf encode(ByteBuf plain, ByteBufAllocator allocator) {
    int frames = plain.readableBytes() / Frames.MAX_PLAIN_BYTES + 1;
    ByteBuf wire =
        allocator.directBuffer(
            plain.readableBytes() + frames * (Frames.HEADER_BYTES + Frames.MAX_GROWTH_BYTES));
    try {
      for (int at = plain.readerIndex(); at < plain.writerIndex(); at += Frames.MAX_PLAIN_BYTES) {
        int length = Math.min(Frames.MAX_PLAIN_BYTES, plain.writerIndex() - at);
        addFrame(plain.nioBuffer(at, length), wire);
      }
      return wire;
    } catch (RuntimeException e) {
      wire.release();
      throw e;
    }
  }

  private void addFrame(ByteBuffer plain, ByteBuf wire) {
    int bodyAt = wire.writerIndex() + Frames.HEADER_BYTES;
    ByteBuffer body = wire.nioBuffer(bodyAt, plain.remaining() + Frames.MAX_GROWTH_BYTES).slice();
    if (!zstd.compressByteBufferStream(body, plain.duplicate(), EndDirective.FLUSH)) {
      throw new IllegalStateException("zstd outgrew a frame");
    }
    int length = body.position();
    checksum.update(body.flip());
    checksum.update(plain);
    wire.writeShort(length).writeByte(Frames.guardOf(length)).writeInt((int) checksum.getValue());
    wire.writerIndex(bodyAt + length);
  }

  @Override
  public void close() {
    zstd.close();
  }
}
