package dev.psyncrelay.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.psyncrelay.config.ReplaySafety;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.protocol.CommandTable.Keys;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.List;
import java.util.Objects;
import java.util.TreeMap;
import java.util.zip.CRC32;
import org.jspecify.annotations.Nullable;

/** Tells what is safe to run late, by {@code replay-command} or else by {@link CommandTable}. */
public final class ReplayRules {
  private ReplayRules() {}

  /** Whether a command of this name may change data. One that is not known may. */
  public static boolean writes(String name) {
    Keys keys = CommandTable.keysOf(name);
    return keys != Keys.NO_WRITE && keys != Keys.SELECT;
  }

  /**
   * The hazard of running this command late on a replica, or null if there is none.
   *
   * @param name as {@link CommandReader#nextCommand} has just returned it
   * @param command may be read further, for options that matter
   */
  public static @Nullable ReplayHazard onReplica(
      String name, CommandReader command, Settings settings) throws IOException {
    ReplaySafety declared = settings.replayCommands().get(name);
    return declared != null
        ? hazardOf(declared)
        : CommandTable.rowOf(name).onReplica().judge(command);
  }

  /**
   * The same for a server that loads the command from an AOF, where an event or a flush does no
   * harm. The answer may depend on the commands that the reader has passed.
   */
  public static @Nullable ReplayHazard inExport(
      String name, CommandReader command, Settings settings) throws IOException {
    ReplaySafety declared = settings.replayCommands().get(name);
    return declared != null
        ? hazardOf(declared)
        : CommandTable.rowOf(name).inExport().judge(command);
  }

  /**
   * A number that changes with the rules and with {@code replay-command}, so that stored verdicts
   * can be told from today's. It is made from the compiled rules, and so needs no upkeep.
   */
  public static long fingerprint(Settings settings) {
    var checksum = new CRC32();
    for (Class<?> rules : List.of(CommandTable.class, ReplayRules.class, ReplayHazard.class)) {
      try (InputStream code = rules.getResourceAsStream(rules.getSimpleName() + ".class")) {
        checksum.update(Objects.requireNonNull(code).readAllBytes());
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }
    checksum.update(new TreeMap<>(settings.replayCommands()).toString().getBytes(UTF_8));
    return checksum.getValue();
  }

  private static @Nullable ReplayHazard hazardOf(ReplaySafety declared) {
    return declared == ReplaySafety.WRONG ? ReplayHazard.DECLARED : null;
  }
}
