package dev.psyncrelay.net.compression;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.github.luben.zstd.EndDirective;
import com.github.luben.zstd.ZstdCompressCtx;
import dev.psyncrelay.monitoring.status.Traffic;
import dev.psyncrelay.monitoring.status.WireStatus;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.zip.CRC32C;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class FramesTest {
  private final Random random = new Random(1);
  private final Traffic traffic = new Traffic();
  private final ByteArrayOutputStream decoded = new ByteArrayOutputStream();

  @Test
  void eachWriteCanBeReadAsSoonAsItsLastByteIsThere() throws IOException {
    List<byte[]> writes = List.of(json(), new byte[0], noise(70_000), new byte[1], json());
    List<byte[]> frames = SampleFrames.of(writes);
    try (var decoder = new FrameDecoder(ByteBufAllocator.DEFAULT, traffic)) {
      for (int i = 0; i < writes.size(); i++) {
        for (byte next : frames.get(i)) {
          decoder.add(Unpooled.wrappedBuffer(new byte[] {next}));
          drain(decoder);
        }
        assertThat(decoded.toByteArray()).isEqualTo(writes.get(i));
        decoded.reset();
      }
      assertThat(traffic.totals())
          .isEqualTo(new WireStatus.Totals(1, join(frames).length, join(writes).length));
    }
    assertThat(traffic.totals().compressedLinks()).isZero();
  }

  @Test
  void anyFlippedBitIsAnErrorAtOnceAndOnlyEarlierFramesComeOut() {
    List<byte[]> writes = List.of(json(), json(), noise(40));
    List<byte[]> frames = SampleFrames.of(writes);
    for (int damaged = 0; damaged < frames.size(); damaged++) {
      byte[] before = join(frames.subList(0, damaged));
      for (int bit = 0; bit < frames.get(damaged).length * 8; bit++) {
        byte[] frame = frames.get(damaged).clone();
        frame[bit / 8] ^= (byte) (1 << (bit % 8));
        assertThatThrownBy(() -> decode(List.of(before, frame)))
            .hasMessageContaining("damaged frame");
        assertThat(decoded.toByteArray()).isEqualTo(join(writes.subList(0, damaged)));
      }
    }
  }

  @Test
  void aFrameThatIsLostOrRepeatedIsAnError() {
    List<byte[]> frames = SampleFrames.of(List.of(noise(50), noise(50), noise(50)));
    for (int[] order : new int[][] {{0, 2}, {0, 1, 1}}) {
      assertThatThrownBy(() -> decode(Arrays.stream(order).mapToObj(frames::get).toList()))
          .hasMessageContaining("fails its checksum");
    }
  }

  @Test
  void aFrameMayExpandOnlySoFar() throws IOException {
    decode(List.of(foreignFrame(Frames.MAX_PLAIN_BYTES, Frames.WINDOW_LOG)));
    assertThat(decoded.size()).isEqualTo(Frames.MAX_PLAIN_BYTES);
    for (int bytes : new int[] {Frames.MAX_PLAIN_BYTES + 1, 10_000_000}) {
      assertThatThrownBy(() -> decode(List.of(foreignFrame(bytes, Frames.WINDOW_LOG))))
          .hasMessageContaining("expands to over");
      assertThat(decoded.size()).isZero();
    }
  }

  @Test
  void aSenderCannotAskForALargerWindow() {
    assertThatThrownBy(() -> decode(List.of(foreignFrame(100, Frames.WINDOW_LOG + 1))))
        .hasMessageContaining("too much memory");
  }

  @ParameterizedTest
  @ValueSource(ints = {8, 100, 300, 500, 700, 900, 1100, 2000, 4096, 100_000})
  void loneWritesOfNoiseGrowByAtMostOnePercent(int valueBytes) {
    List<byte[]> writes =
        IntStream.range(0, 100)
            .mapToObj(i -> set("key:" + random.nextInt(99_999), noise(valueBytes)))
            .toList();
    assertThat(share(writes)).isLessThan(1.01);
  }

  @Test
  void bytesWithNoPatternAtAllGrowByAtMostOnePercent() {
    assertThat(share(List.of(noise(1_000_000)))).isLessThan(1.01);
  }

  @Test
  void jsonShrinksToAQuarterWhetherItComesAloneOrInBulk() {
    List<byte[]> writes = IntStream.range(0, 2000).mapToObj(i -> json()).toList();
    assertThat(share(writes)).isLessThan(0.25);
    assertThat(share(List.of(join(writes)))).isLessThan(0.25);
  }

  private static double share(List<byte[]> writes) {
    return (double) join(SampleFrames.of(writes)).length / join(writes).length;
  }

  private void decode(List<byte[]> wire) throws IOException {
    decoded.reset();
    try (var decoder = new FrameDecoder(ByteBufAllocator.DEFAULT, traffic)) {
      decoder.add(Unpooled.wrappedBuffer(join(wire)));
      drain(decoder);
    }
  }

  private void drain(FrameDecoder decoder) throws IOException {
    for (ByteBuf plain = decoder.next(); plain != null; plain = decoder.next()) {
      decoded.writeBytes(ByteBufUtil.getBytes(plain));
      plain.release();
    }
  }

  /** Zeros under a right checksum, from a sender that keeps no limits. */
  private static byte[] foreignFrame(int plainBytes, int windowLog) {
    ByteBuffer body = ByteBuffer.allocate(Frames.MAX_BODY_BYTES);
    try (var zstd = new ZstdCompressCtx().setWindowLog(windowLog)) {
      zstd.compressByteBufferStream(body, ByteBuffer.allocate(plainBytes), EndDirective.FLUSH);
    }
    int length = body.flip().remaining();
    var checksum = new CRC32C();
    checksum.update(body.duplicate());
    checksum.update(new byte[plainBytes]);
    return ByteBuffer.allocate(Frames.HEADER_BYTES + length)
        .putShort((short) length)
        .put(Frames.guardOf(length))
        .putInt((int) checksum.getValue())
        .put(body)
        .array();
  }

  private byte[] json() {
    int user = random.nextInt(1_000_000);
    String value =
        ("{\"id\":%d,\"name\":\"user%d\",\"email\":\"user%d@example.com\",\"active\":%b,"
                + "\"plan\":\"%s\",\"visits\":%d,\"updated_at\":\"2026-03-%02dT%02d:%02d:00Z\","
                + "\"settings\":{\"theme\":\"dark\",\"language\":\"en\",\"newsletter\":%b}}")
            .formatted(
                user,
                user,
                user,
                random.nextBoolean(),
                List.of("free", "team", "business").get(random.nextInt(3)),
                random.nextInt(500),
                1 + random.nextInt(28),
                random.nextInt(24),
                random.nextInt(60),
                random.nextBoolean());
    return set("user:" + user, value.getBytes(US_ASCII));
  }

  private static byte[] set(String key, byte[] value) {
    String head =
        "*3\r\n$3\r\nSET\r\n$%d\r\n%s\r\n$%d\r\n".formatted(key.length(), key, value.length);
    return join(List.of(head.getBytes(US_ASCII), value, "\r\n".getBytes(US_ASCII)));
  }

  private byte[] noise(int length) {
    byte[] bytes = new byte[length];
    random.nextBytes(bytes);
    return bytes;
  }

  private static byte[] join(List<byte[]> parts) {
    var all = new ByteArrayOutputStream();
    parts.forEach(all::writeBytes);
    return all.toByteArray();
  }
}
