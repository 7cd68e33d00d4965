package dev.psyncrelay.tools;

import java.io.IOException;
import java.util.List;

/** What a tool reads: a relay's data folder, or an archive. One thread. */
public interface StreamSource extends AutoCloseable {
  /**
   * Offsets that can all be restored.
   *
   * @param snapshots how many there are in it
   */
  record Range(AofExport.Point first, AofExport.Point last, int snapshots) {}

  /**
   * One line of descent.
   *
   * @param origin how it began, in words
   * @param ranges oldest first, with a gap between each two
   */
  record Line(String name, String replicationId, String origin, List<Range> ranges) {}

  /** The latest first. */
  List<Line> lines() throws IOException;

  /** The window that holds this point, as the source is now. It may be called again. */
  Window open(Until until) throws IOException;

  @Override
  void close();
}
