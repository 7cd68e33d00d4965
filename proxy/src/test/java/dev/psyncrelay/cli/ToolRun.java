package dev.psyncrelay.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.util.List;
import java.util.stream.Stream;

/** What a tool printed and returned. */
record ToolRun(int exitCode, String out, String err) {
  interface Command {
    int run(List<String> args, PrintStream out, PrintStream err);
  }

  static ToolRun of(Command command, Object... args) {
    var out = new ByteArrayOutputStream();
    var err = new ByteArrayOutputStream();
    int exitCode =
        command.run(
            Stream.of(args).map(Object::toString).toList(),
            new PrintStream(out, true, UTF_8),
            new PrintStream(err, true, UTF_8));
    return new ToolRun(exitCode, out.toString(UTF_8), err.toString(UTF_8));
  }

  String succeeded() {
    assertThat(exitCode).as(out + err).isZero();
    return out;
  }

  void assertFailed(int expectedExitCode, String... messageParts) {
    assertThat(err).contains(messageParts).doesNotContain("Exception");
    assertThat(exitCode).isEqualTo(expectedExitCode);
  }
}
