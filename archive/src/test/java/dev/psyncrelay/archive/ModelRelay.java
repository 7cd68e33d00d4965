package dev.psyncrelay.archive;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.psyncrelay.store.Histories;
import dev.psyncrelay.store.History;
import dev.psyncrelay.store.LogWriter;
import dev.psyncrelay.store.SnapshotWriter;
import dev.psyncrelay.store.Store;
import dev.psyncrelay.store.TimedStore;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Path;
import java.time.Instant;
import java.util.OptionalLong;
import java.util.Random;
import java.util.concurrent.atomic.AtomicLong;

/** The real archiver and store, fed by a model master on a virtual clock. */
final class ModelRelay implements Host, AutoCloseable {
  private final Path dir;
  private final ModelMaster master;
  private final AtomicLong millis;
  private final Random random;
  private final Policy policy;
  private final Store store;
  private String data = "";
  private int epoch;
  private boolean snapshotWanted;

  /** Null while the process is down. */
  Archiver archiver;

  ModelRelay(Path dir, ModelMaster master, AtomicLong millis, Random random, Policy policy)
      throws IOException {
    this.dir = dir;
    this.master = master;
    this.millis = millis;
    this.random = random;
    this.policy = policy;
    store = TimedStore.open(dir, () -> Instant.ofEpochMilli(millis.get()));
  }

  void follow() throws IOException {
    History history = store.histories().followed();
    if (epoch != master.epoch) {
      epoch = master.epoch;
      data = master.data;
      history = store.begin(master.lineage.id(), master.offset());
      takeSnapshot(history);
      store.promote(history);
    } else if (!history.lineage().id().equals(master.lineage.id())) {
      long shared = master.lineage.sharedThrough(history.lineage().id()).orElseThrow();
      if (shared + 1 < history.log().firstOffset()) {
        epoch = 0;
        follow();
        return;
      } else if (shared < history.log().lastOffset()) {
        store.rewind(history, shared);
        data = data.substring(0, (int) shared + ModelMaster.COMMAND_BYTES);
      }
      store.continueAs(history, master.lineage);
    }
    if (data.length() < master.data.length()) {
      try (LogWriter writer = store.openWriter(history)) {
        writer.append(US_ASCII.encode(master.data.substring(data.length())), true, 512);
      }
      data = master.data;
    }
    if (snapshotWanted || history.snapshot() == null) {
      takeSnapshot(history);
      history.log().trim(256);
    }
  }

  private void takeSnapshot(History history) throws IOException {
    snapshotWanted = false;
    try (SnapshotWriter writer =
        store.beginSnapshot(history, master.lineage.id(), master.offset(), data.length())) {
      writer.write(data.getBytes(US_ASCII), 0, data.length());
      store.install(writer, 9, null);
    }
  }

  /** As when the disk is full. */
  void loseTheLog() throws IOException {
    archiver.holds().release();
    snapshotWanted = true;
    follow();
  }

  /** As when the wipe guard holds a wiped master's history back. */
  History holdTheWipe() throws IOException {
    epoch = master.epoch;
    data = master.data;
    History incoming = store.begin(master.lineage.id(), master.offset());
    takeSnapshot(incoming);
    store.hold(incoming, new History.Hold(100, 0, millis.get()));
    return incoming;
  }

  void accept(History held) throws IOException {
    store.promote(held);
  }

  void kill() {
    if (archiver != null) {
      archiver.close();
    }
    archiver = null;
  }

  @Override
  public Histories histories() {
    return store.histories();
  }

  @Override
  public Policy policy() {
    return policy;
  }

  @Override
  public boolean isFeeding(History history) {
    return history.equals(store.histories().followed());
  }

  @Override
  public OptionalLong findWrite(InputStream log, long after, long last) throws IOException {
    int index = new String(log.readNBytes((int) (last - after)), US_ASCII).indexOf('W');
    return index < 0 ? OptionalLong.empty() : OptionalLong.of(after + index);
  }

  @Override
  public void wantSnapshot() {
    snapshotWanted = true;
  }

  @Override
  public String name() {
    return dir.getFileName().toString();
  }

  @Override
  public String upstream() {
    return "the model";
  }

  @Override
  public Path spoolFolder() {
    return dir;
  }

  @Override
  public long nanos() {
    return millis.get() * 1_000_000;
  }

  @Override
  public long millis() {
    return millis.get();
  }

  @Override
  public long random() {
    return random.nextLong();
  }

  @Override
  public void info(String message) {}

  @Override
  public void warn(String message) {}

  @Override
  public String describe(IOException failure) {
    return failure.getMessage();
  }

  @Override
  public void close() throws IOException {
    kill();
    store.close();
  }
}
