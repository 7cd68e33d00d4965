package dev.psyncrelay.tools;

import dev.psyncrelay.store.History;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The current or the previous history of a data folder. It may be read beside the relay. */
public final class FolderSource implements StreamSource {
  private final Path dir;
  private final boolean previous;
  private final Consumer<String> warnings;

  /** {@code warnings} is told of damage anywhere in the folder, even if the tool gets by. */
  public FolderSource(Path dir, boolean previous, Consumer<String> warnings) {
    this.dir = dir;
    this.previous = previous;
    this.warnings = warnings;
  }

  @Override
  public List<Line> lines() throws IOException {
    var folder = RestoreWindow.Folder.examine(dir, warnings);
    List<Line> lines = new ArrayList<>();
    addLine("current", folder, folder.histories().current(), lines);
    addLine("previous", folder, folder.histories().previous(), lines);
    return lines;
  }

  private void addLine(
      String name, RestoreWindow.Folder folder, @Nullable History history, List<Line> lines)
      throws IOException {
    if (history == null || history.storedSnapshot() == null) {
      return;
    }
    try (var window = new RestoreWindow(folder, history, warnings)) {
      var range =
          new Range(
              AofExport.Point.at(window, window.firstOffset()),
              AofExport.Point.at(window, window.lastOffset()),
              history.restorePoints().size() + 1);
      lines.add(new Line(name, history.lineage().id(), "begins with a snapshot", List.of(range)));
    }
  }

  @Override
  public Window open(Until until) throws IOException {
    var folder = RestoreWindow.Folder.examine(dir, warnings);
    History history = previous ? folder.histories().previous() : folder.histories().current();
    if (history == null) {
      throw new IOException(
          dir + (previous ? " holds no previous history" : " holds no finished sync yet"));
    }
    return new RestoreWindow(folder, history, warnings);
  }

  @Override
  public void close() {}
}
