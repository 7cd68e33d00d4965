package dev.psyncrelay.config;

import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFileAttributeView;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.util.ArrayList;
import java.util.List;

/** Writes changed directives into a file and leaves its other lines alone. */
final class ConfigRewriter {
  private ConfigRewriter() {}

  static void rewrite(Path file, List<Directive<?>> changed, DirectiveValues values) {
    TextFile text = TextFile.readForEditing(file);
    List<String> lines = new ArrayList<>(text.lines());
    changed.forEach(directive -> update(text, lines, directive, values));
    try {
      // If the file is a symbolic link, replace its target and keep the link.
      replace(file.toRealPath(), text.encodeAlike(lines));
    } catch (IOException e) {
      throw new ConfigException("cannot rewrite " + file + ": " + TextFile.reason(e));
    }
  }

  private static void update(
      TextFile text, List<String> lines, Directive<?> directive, DirectiveValues values) {
    int place = -1;
    boolean includes = false;
    for (int i = 0; i < lines.size(); i++) {
      String name = nameOn(lines.get(i));
      if (name.equals(Directives.INCLUDE)) {
        // An included file may set the directive too, and the last value holds.
        includes = true;
        place = -1;
      } else if (sets(name, directive)) {
        place = place < 0 ? i : place;
        lines.remove(i--);
      }
    }
    List<String> words = values.words(directive);
    List<String> written = new ArrayList<>(List.of(DirectiveValues.line(directive.name(), words)));
    if (includes && Directives.REPEATABLE.contains(directive) && words.size() > 1) {
      written.add(0, DirectiveValues.line(directive.name(), List.of("")));
    }
    written.replaceAll(text::newLine);
    lines.addAll(place < 0 ? lines.size() : place, written);
  }

  private static boolean sets(String name, Directive<?> directive) {
    Directive<?> named = Directives.byName().get(name);
    Directives.Secret secret = Directives.secretOf(directive);
    return directive.equals(named) || (secret != null && secret.file().equals(named));
  }

  private static String nameOn(String line) {
    // Spaces, a quote or the bytes of a byte-order mark may come first.
    return Scalars.lowerCase(line.replaceFirst("(?s)[^#\\w]*([\\w-]*).*", "$1"));
  }

  private static void replace(Path file, byte[] content) throws IOException {
    var attributes = Files.getFileAttributeView(file, PosixFileAttributeView.class);
    PosixFileAttributes old = attributes == null ? null : attributes.readAttributes();
    // A rename would replace even a read-only file, so check its mode first.
    if (!Files.isWritable(file)
        || (old != null && !old.permissions().contains(PosixFilePermission.OWNER_WRITE))) {
      throw new IOException("the file is read-only");
    }
    Path folder = file.resolveSibling("");
    Path temp = Files.createTempFile(folder, ".rewrite-", ".tmp");
    try {
      Files.write(temp, content);
      if (old != null) {
        copyAccess(old, Files.getFileAttributeView(temp, PosixFileAttributeView.class));
      }
      try (FileChannel channel = FileChannel.open(temp, WRITE)) {
        channel.force(true);
      }
      Files.move(temp, file, ATOMIC_MOVE);
    } finally {
      Files.deleteIfExists(temp);
    }
    try (FileChannel channel = FileChannel.open(folder, READ)) {
      channel.force(true);
    }
  }

  private static void copyAccess(PosixFileAttributes from, PosixFileAttributeView to)
      throws IOException {
    if (!from.group().equals(to.readAttributes().group())) {
      to.setGroup(from.group());
    }
    // Only root may change a file's owner. For any other user the new file stays its own.
    if (to.getOwner().getName().equals("root")) {
      to.setOwner(from.owner());
    }
    to.setPermissions(from.permissions());
  }
}
