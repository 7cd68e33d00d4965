package dev.psyncrelay.archive;

import java.io.IOException;
import java.io.InputStream;

/** A stream that only has to read arrays. */
abstract class BulkInput extends InputStream {
  @Override
  public final int read() throws IOException {
    byte[] one = new byte[1];
    return read(one, 0, 1) < 0 ? -1 : one[0] & 0xff;
  }

  @Override
  public abstract int read(byte[] into, int from, int count) throws IOException;
}
