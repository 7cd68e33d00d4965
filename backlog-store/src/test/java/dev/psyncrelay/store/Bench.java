package dev.psyncrelay.store;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.InputStream;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.InstantSource;
import java.util.Comparator;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Random;
import java.util.TreeMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.LongSupplier;
import java.util.stream.Stream;

/**
 * A store in a folder of its own, fed with made-up bytes. Each byte follows from its id and offset,
 * so one that is read in the wrong place or under the wrong id shows.
 */
final class Bench implements AutoCloseable {
  static final long SEGMENT_BYTES = 200;

  /** The disk is modelled, so memory serves as well, and thousands of folders are made. */
  private static final Path MEMORY = Path.of("/dev/shm");

  final Path parent;
  final Path root;
  final FaultyDisk disk;
  final List<String> damage = new CopyOnWriteArrayList<>();

  InstantSource clock = InstantSource.system();
  LongSupplier nanoTime = System::nanoTime;
  Store store;
  private long reachBytes;

  Bench() throws IOException {
    this(
        Files.isWritable(MEMORY)
            ? Files.createTempDirectory(MEMORY, "store")
            : Files.createTempDirectory("store"));
  }

  /** Takes over an empty folder, and deletes it when it closes. */
  Bench(Path parent) {
    this.parent = parent;
    root = parent.resolve("data");
    disk = new FaultyDisk(parent);
  }

  /** One history under the id "a" from offset 100, with its snapshot. */
  static Bench established() throws IOException {
    var bench = new Bench();
    bench.open();
    bench.install(bench.store.begin("a", 100), 100, 50);
    return bench;
  }

  void open() throws IOException {
    store = Store.open(root, damage::add, disk, clock, nanoTime);
    store.keepRestorePoints(reachBytes);
  }

  /** Also for the stores that are opened later. */
  void keepRestorePoints(long bytes) {
    reachBytes = bytes;
    store.keepRestorePoints(bytes);
  }

  void reopen() throws IOException {
    store.close();
    open();
  }

  History current() {
    return Objects.requireNonNull(store.histories().current());
  }

  /** Lets go of the store, and of any part of what it had not synced. */
  void losePower(Random random) throws IOException {
    kill();
    disk.losePower(random);
  }

  static void flipBit(Path file, long position, int bit) throws IOException {
    try (var open = new RandomAccessFile(file.toFile(), "rw")) {
      open.seek(position);
      int value = open.read();
      open.seek(position);
      open.write(value ^ (1 << bit));
    }
  }

  /** Every file's path and bytes. */
  Map<Path, String> contents() throws IOException {
    var contents = new TreeMap<Path, String>();
    for (Path file : files("")) {
      contents.put(file, HexFormat.of().formatHex(Files.readAllBytes(file)));
    }
    return contents;
  }

  Log log() {
    return current().log();
  }

  static byte byteAt(String id, long offset) {
    long mixed = (offset + id.hashCode() * 0x632BE59BD9B4E019L) * 0x9E3779B97F4A7C15L;
    return (byte) (((mixed ^ (mixed >>> 29)) * 0xBF58476D1CE4E5B9L) >>> 56);
  }

  static byte[] bytes(String id, long firstOffset, int length) {
    byte[] bytes = new byte[length];
    for (int i = 0; i < length; i++) {
      bytes[i] = byteAt(id, firstOffset + i);
    }
    return bytes;
  }

  /** What a master with this lineage has sent. */
  static byte[] stream(Lineage lineage, long firstOffset, int length) {
    byte[] bytes = new byte[length];
    for (int i = 0; i < length; i++) {
      String id = lineage.id();
      for (int e = lineage.earlier().size() - 1; e >= 0; e--) {
        Lineage.Earlier earlier = lineage.earlier().get(e);
        id = firstOffset + i <= earlier.lastOffset() ? earlier.id() : id;
      }
      bytes[i] = byteAt(id, firstOffset + i);
    }
    return bytes;
  }

  static byte[] snapshotBytes(long offset, long length) {
    return bytes("snapshot " + offset, 0, (int) length);
  }

  /** Appends whole commands of one length through a new writer, and leaves it open. */
  LogWriter append(History history, int commands, int length) throws IOException {
    LogWriter writer = store.openWriter(history);
    for (int i = 0; i < commands; i++) {
      assertThat(append(history, writer, length, SEGMENT_BYTES)).isTrue();
    }
    return writer;
  }

  static boolean append(History history, LogWriter writer, int length, long segmentBytes)
      throws IOException {
    byte[] command = stream(history.lineage(), history.log().lastOffset() + 1, length);
    return writer.append(ByteBuffer.wrap(command), true, segmentBytes);
  }

  SnapshotWriter writeSnapshot(History history, long offset, int length) throws IOException {
    SnapshotWriter writer = store.beginSnapshot(history, history.lineage().id(), offset, length);
    try {
      if (!writer.write(snapshotBytes(offset, length), 0, length)) {
        throw new IOException("max-disk leaves no room for the snapshot");
      }
      return writer;
    } catch (IOException e) {
      writer.close();
      throw e;
    }
  }

  void install(History history, long offset, int length) throws IOException {
    try (SnapshotWriter writer = writeSnapshot(history, offset, length)) {
      store.install(writer, 11, List.of(new SnapshotInfo.Database(0, length, 1)));
    }
  }

  static byte[] readAll(Cursor cursor) throws IOException {
    try (InputStream in = Objects.requireNonNull(cursor).asStream()) {
      return in.readAllBytes();
    }
  }

  /** Reads the log and the snapshots whole. */
  static void assertSound(History history) throws IOException {
    Log log = history.log();
    long first = log.firstOffset();
    if (log.flushFailed() && !log.buffer.ring.reachesBackTo(log.writtenOffset() + 1)) {
      // A command that has outgrown the buffer cannot be read until the disk has taken all of it.
      return;
    }
    assertThat(readAll(log.openCursor(first)))
        .as("offsets %d to %d of %s", first, log.lastOffset(), history.lineage())
        .isEqualTo(stream(history.lineage(), first, (int) (log.lastOffset() + 1 - first)));
    for (Snapshot snapshot : history.installed.stream().filter(history::joinsLog).toList()) {
      assertThat(snapshot.offset()).isBetween(first - 1, log.lastOffset());
      assertThat(readAll(snapshot.openCursor()))
          .isEqualTo(snapshotBytes(snapshot.offset(), snapshot.totalBytes()));
    }
  }

  void assertSound() throws IOException {
    for (History history : store.histories().all()) {
      assertSound(history);
    }
  }

  void assertSpaceIsCounted() throws IOException {
    for (History history : store.histories().all()) {
      history.log().flush();
    }
    assertThat(store.space().usedBytes()).as("bytes counted").isEqualTo(Volume.sizeOf(root));
  }

  List<Path> files(String suffix) throws IOException {
    try (Stream<Path> paths = Files.walk(root)) {
      return paths
          .filter(path -> Files.isRegularFile(path) && path.toString().endsWith(suffix))
          .sorted()
          .toList();
    }
  }

  /** Ends the store as {@code kill -9} would. */
  void kill() {
    disk.stop();
    try {
      if (store != null) {
        store.close();
      }
    } catch (IOException e) {
      // The disk takes no more from it.
    }
    disk.restart();
  }

  static void deleteTree(Path path) throws IOException {
    try (Stream<Path> paths = Files.walk(path)) {
      for (Path each : paths.sorted(Comparator.reverseOrder()).toList()) {
        Files.delete(each);
      }
    }
  }

  @Override
  public void close() throws IOException {
    kill();
    deleteTree(parent);
  }
}
