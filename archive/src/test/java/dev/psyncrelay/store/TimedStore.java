package dev.psyncrelay.store;

import java.io.IOException;
import java.nio.file.Path;
import java.time.InstantSource;

/** Opens a store on a test's clock, which only this package can do. */
public final class TimedStore {
  private TimedStore() {}

  public static Store open(Path dir, InstantSource clock) throws IOException {
    return Store.open(dir, damage -> {}, new RealDisk(), clock, System::nanoTime);
  }
}
