package dev.psyncrelay.rdb;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;

class Crc64Test {
  @Example
  void givesTheCheckValue() {
    assertThat(Crc64.update(0, "123456789".getBytes(US_ASCII), 0, 9))
        .isEqualTo(0xE9C6D914C4B8D9CAL);
  }

  @Property(seed = "1", tries = 300)
  void agreesWithTheBitwiseDefinitionAtAnySplit(@ForAll byte[] bytes, @ForAll int where) {
    long expected = 0;
    for (byte value : bytes) {
      expected ^= value & 0xFF;
      for (int bit = 0; bit < 8; bit++) {
        expected = (expected >>> 1) ^ ((expected & 1) * Long.reverse(0xAD93D23594C935A9L));
      }
    }
    int cut = Math.floorMod(where, bytes.length + 1);
    long head = Crc64.update(0, bytes, 0, cut);
    assertThat(Crc64.update(head, bytes, cut, bytes.length - cut)).isEqualTo(expected);
  }
}
