package dev.psyncrelay.store;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.Random;

/** One file as the page cache and as the disk have it. */
final class ModelFile {
  /** A disk writes a sector whole or not at all. Small, so that small files tear too. */
  private static final int SECTOR_BYTES = 32;

  private byte[] cached = new byte[0];

  /** What the disk had at the last fsync, then every state of the cache since. */
  private final List<byte[]> versions = new ArrayList<>(List.of(cached));

  /** Sectors that a failed fsync has marked clean though the disk never got them. */
  private final BitSet lost = new BitSet();

  int size() {
    return cached.length;
  }

  void write(long position, byte[] bytes) {
    int end = (int) position + bytes.length;
    cached = Arrays.copyOf(cached, Math.max(cached.length, end));
    System.arraycopy(bytes, 0, cached, (int) position, bytes.length);
    versions.add(cached);
    if (bytes.length > 0) {
      lost.clear((int) position / SECTOR_BYTES, (end - 1) / SECTOR_BYTES + 1);
    }
  }

  void truncate(long size) {
    if (size < cached.length) {
      cached = Arrays.copyOf(cached, (int) size);
      versions.add(cached);
    }
  }

  void sync() {
    byte[] durable = cached.clone();
    lost.stream().forEach(sector -> copySector(versions.get(0), durable, sector));
    versions.clear();
    versions.add(durable);
  }

  void failSync() {
    byte[] durable = versions.get(0);
    for (int at = 0; at < cached.length; at++) {
      if (at >= durable.length || durable[at] != cached[at]) {
        lost.set(at / SECTOR_BYTES);
      }
    }
  }

  /** The length and each sector come from any moment since the last fsync. */
  byte[] afterPowerLoss(Random random, double keptShare) {
    byte[] left = new byte[pick(random, keptShare).length];
    for (int sector = 0; sector * SECTOR_BYTES < left.length; sector++) {
      copySector(lost.get(sector) ? versions.get(0) : pick(random, keptShare), left, sector);
    }
    return left;
  }

  private byte[] pick(Random random, double keptShare) {
    if (random.nextDouble() < keptShare) {
      return versions.get(versions.size() - 1);
    }
    return versions.get(keptShare == 0 ? 0 : random.nextInt(versions.size()));
  }

  private static void copySector(byte[] from, byte[] to, int sector) {
    int end = Math.min(to.length, (sector + 1) * SECTOR_BYTES);
    for (int at = sector * SECTOR_BYTES; at < end; at++) {
      to[at] = at < from.length ? from[at] : 0;
    }
  }
}
