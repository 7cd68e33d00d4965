package dev.psyncrelay.cli;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import dev.psyncrelay.runtime.EnumNames;
import dev.psyncrelay.tools.compare.Difference;
import dev.psyncrelay.tools.compare.Findings;
import dev.psyncrelay.tools.compare.Leaf;
import dev.psyncrelay.tools.remote.KeyText;
import java.io.IOException;
import java.io.PrintStream;
import java.util.List;
import java.util.Locale;
import java.util.function.Consumer;

/** What {@code compare} prints. */
abstract class CompareOutput implements Findings {
  enum Result {
    EQUAL,
    DIFFERENT,
    INCOMPLETE;

    static Result of(List<Leaf> leaves) {
      if (leaves.stream().anyMatch(leaf -> leaf.different() > 0)) {
        return DIFFERENT;
      }
      boolean whole =
          leaves.stream().allMatch(leaf -> leaf.unjudged() == 0 && leaf.failure().isEmpty());
      return whole && !leaves.isEmpty() ? EQUAL : INCOMPLETE;
    }
  }

  final PrintStream out;
  private final Consumer<String> warnings;

  private CompareOutput(PrintStream out, Consumer<String> warnings) {
    this.out = out;
    this.warnings = warnings;
  }

  /** {@code failure} tells why the comparison could not begin, or is empty. */
  abstract void finish(List<Leaf> leaves, Result result, String failure) throws IOException;

  @Override
  public final void onWarning(String text) {
    warnings.accept(text);
  }

  static final class Text extends CompareOutput {
    /** For each leaf, of differences and of keys that were not judged. */
    private static final int MOST_LINES = 100;

    private final ProgressBar bar;

    Text(PrintStream out, Consumer<String> warnings, ProgressBar bar) {
      super(out, warnings);
      this.bar = bar;
    }

    @Override
    public void onDifference(Leaf leaf, int database, byte[] name, Difference how) {
      print(leaf, leaf.different(), database, name, how.text());
    }

    @Override
    public void onUnjudged(Leaf leaf, int database, byte[] name, String why) {
      print(leaf, leaf.unjudged(), database, name, "was not judged: " + why);
    }

    private void print(Leaf leaf, long count, int database, byte[] name, String text) {
      if (count <= MOST_LINES) {
        bar.close();
        String what = database == LIBRARIES ? "library" : "db " + database + " key";
        out.println(leaf.address() + ": " + what + " " + KeyText.quote(name) + " " + text);
      }
    }

    @Override
    void finish(List<Leaf> leaves, Result result, String failure) {
      for (Leaf leaf : leaves) {
        out.printf(
            Locale.ROOT,
            "%s: %d equal, %d different, %d not judged%n",
            leaf.address(),
            leaf.equal(),
            leaf.different(),
            leaf.unjudged());
        if (Math.max(leaf.different(), leaf.unjudged()) > MOST_LINES && leaf.failure().isEmpty()) {
          out.println("  Only the first " + MOST_LINES + " are named above; --json names all.");
        }
        if (!leaf.failure().isEmpty()) {
          out.println("  It was not compared to the end: " + leaf.failure());
        }
        if (leaf.different() > 0) {
          out.println(
              "  To reload it, run REPLICAOF NO ONE on it, and then REPLICAOF " + leaf.upstream());
        }
      }
      if (!leaves.isEmpty()) {
        out.println(
            switch (result) {
              case EQUAL -> "Every leaf equals the master.";
              case DIFFERENT ->
                  "A leaf differs from the master. The relay's snapshot may have the same fault, so"
                      + " run RELAY SNAPSHOT MASTER on the relay if a reload does not help.";
              case INCOMPLETE -> "No difference was found, but not everything could be judged.";
            });
      }
    }
  }

  /** Scripts read this, so fields are only ever added. */
  static final class Json extends CompareOutput {
    private final JsonGenerator json;

    Json(PrintStream out, Consumer<String> warnings) throws IOException {
      super(out, warnings);
      json = new JsonFactory().createGenerator(out).useDefaultPrettyPrinter();
      json.writeStartObject();
      json.writeArrayFieldStart("findings");
    }

    @Override
    public void onDifference(Leaf leaf, int database, byte[] name, Difference how)
        throws IOException {
      write(leaf, database, name, EnumNames.label(how), how.text());
    }

    @Override
    public void onUnjudged(Leaf leaf, int database, byte[] name, String why) throws IOException {
      write(leaf, database, name, "unjudged", why);
    }

    private void write(Leaf leaf, int database, byte[] name, String kind, String detail)
        throws IOException {
      json.writeStartObject();
      json.writeStringField("leaf", leaf.address().toString());
      if (database != LIBRARIES) {
        json.writeNumberField("db", database);
      }
      json.writeStringField(database == LIBRARIES ? "library" : "key", KeyText.escape(name));
      json.writeStringField("kind", kind);
      json.writeStringField("detail", detail);
      json.writeEndObject();
    }

    @Override
    void finish(List<Leaf> leaves, Result result, String failure) throws IOException {
      json.writeEndArray();
      json.writeArrayFieldStart("leaves");
      for (Leaf leaf : leaves) {
        json.writeStartObject();
        json.writeStringField("leaf", leaf.address().toString());
        json.writeNumberField("equal", leaf.equal());
        json.writeNumberField("different", leaf.different());
        json.writeNumberField("unjudged", leaf.unjudged());
        writeFailure(leaf.failure());
        json.writeEndObject();
      }
      json.writeEndArray();
      writeFailure(failure);
      json.writeStringField("result", EnumNames.label(result));
      json.writeEndObject();
      json.flush();
      out.println();
    }

    private void writeFailure(String failure) throws IOException {
      if (!failure.isEmpty()) {
        json.writeStringField("failure", failure);
      }
    }
  }
}
