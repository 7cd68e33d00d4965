package dev.psyncrelay.tools;

import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import java.util.stream.Stream;

/** What the tests of {@code log} and {@code recover} share. */
abstract class UndoTest extends LabTest {
  /** Returns the master's offset, once the relay's folder holds it. */
  static long stored(RedisServer master, RelayProcess relay) {
    long offset = master.offset();
    relay.awaitStored(offset);
    return offset;
  }

  static ProcessBuilder tool(String name, RelayProcess relay, Object... arguments) {
    return new ProcessBuilder(
        Stream.concat(Stream.of(Lab.launcher(), name, "--dir", relay.dir()), Stream.of(arguments))
            .map(Object::toString)
            .toList());
  }

  String outputOf(ProcessBuilder command) {
    Lab.Result result = lab.run(command);
    assertThat(result.exitCode()).as(result.output()).isZero();
    return result.out();
  }

  String refusalOf(ProcessBuilder command) {
    Lab.Result result = lab.run(command);
    assertThat(result.exitCode()).as(result.output()).isEqualTo(1);
    return result.err();
  }
}
