package dev.psyncrelay.net.compression;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import java.util.ArrayList;
import java.util.List;

/** Plays the relay above. */
public final class SampleFrames {
  private SampleFrames() {}

  /** What each of one link's writes becomes. */
  public static List<byte[]> of(List<byte[]> writes) {
    var all = new ArrayList<byte[]>();
    try (var encoder = new FrameEncoder()) {
      for (byte[] write : writes) {
        ByteBuf wire = encoder.encode(Unpooled.wrappedBuffer(write), ByteBufAllocator.DEFAULT);
        all.add(ByteBufUtil.getBytes(wire));
        wire.release();
      }
    }
    return all;
  }
}
