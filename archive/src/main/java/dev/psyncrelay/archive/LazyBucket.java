package dev.psyncrelay.archive;

import java.io.IOException;
import java.io.OutputStream;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Opens a bucket at its first use, since the S3 client takes seconds to load. */
public final class LazyBucket implements Bucket {
  /** Tried again at each call until it works. */
  public interface Opener {
    Bucket open() throws IOException;
  }

  private final Opener opener;
  private volatile @Nullable Bucket opened;

  public LazyBucket(Opener opener) {
    this.opener = opener;
  }

  private synchronized Bucket bucket() throws IOException {
    Bucket bucket = opened != null ? opened : opener.open();
    opened = bucket;
    return bucket;
  }

  @Override
  public void list(String folder, String after, Consumer<Entry> visitor) throws IOException {
    bucket().list(folder, after, visitor);
  }

  @Override
  public void read(Entry object, OutputStream to) throws IOException {
    bucket().read(object, to);
  }

  @Override
  public void write(String key, Body body) throws IOException {
    bucket().write(key, body);
  }

  @Override
  public void delete(String key) throws IOException {
    bucket().delete(key);
  }

  @Override
  public void close() {
    Optional.ofNullable(opened).ifPresent(Bucket::close);
  }
}
