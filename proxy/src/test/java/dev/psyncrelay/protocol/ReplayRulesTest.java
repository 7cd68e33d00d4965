package dev.psyncrelay.protocol;

import static dev.psyncrelay.protocol.StoredHistory.resp;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.config.Settings;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.OutputStream;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The reading of arguments, and the hazards that leave no trace in a server's data. */
class ReplayRulesTest {
  private static final Settings DEFAULTS = Settings.of();

  @ParameterizedTest
  @CsvSource(
      textBlock =
          """
          # the last command is judged,                        on a replica, in an export
          PUBLISH news hello,                                  EVENT,
          PUBLISH __sentinel__:hello 10.0.0.1,,
          PUBLISH news __sentinel__:hello,                     EVENT,
          SPUBLISH __sentinel__:hello x,                       EVENT,
          SPUBLISH news hello,                                 EVENT,
          FLUSHALL ASYNC,                                      FLUSH,
          flushdb,                                             FLUSH,
          MY.ADD k $ 1,                                        UNKNOWN, UNKNOWN
          A.NAME.THAT.IS.TOO.LONG.FOR.A.KEYWORD k,             UNKNOWN, UNKNOWN
          PEXPIRE k 5,                                         RELATIVE_TTL, RELATIVE_TTL
          EVAL script 0,                                       CLOCK,   CLOCK
          SET EX PX,,
          SET k v PXAT 5,,
          SET k v IFEQ EX,,
          SET k v nx px 5,                                     RELATIVE_TTL, RELATIVE_TTL
          MSETEX 2 a EX b PX PXAT 5,,
          MSETEX 1 a 1 EX 5,                                   RELATIVE_TTL, RELATIVE_TTL
          MSETEX 2147483647 a,,
          RESTORE k 0 ABSTTL,,
          RESTORE k 5 v REPLACE ABSTTL,,
          RESTORE k 5 ABSTTL,                                  RELATIVE_TTL, RELATIVE_TTL
          RESTORE,                                             RELATIVE_TTL, RELATIVE_TTL
          HPERSIST k FIELDS 1 a,                               CLOCK,   CLOCK
          HSETEX FXX FIELDS 1 FXX FXX,,
          HSETEX k fxx FIELDS 1 a 1,,                                   CLOCK
          HSETEX k FIELDS 1 a 1 FXX,,                                   CLOCK
          HINCRBY k a 1,,
          HINCRBY k a 1;PING;HPEXPIREAT k 5 FIELDS 1 a,,                CLOCK
          HSET k a 1;HPEXPIREAT k 5 FIELDS 1 a,,
          SORT BY BY w* GET # STORE GET,,
          SORT k GET h*->a STORE d,,                                    CLOCK
          SORT k BY a-pattern-too-long-for-a-keyword:*->a STORE d,,     CLOCK
          XADD IDMP MAXLEN ~ 5 LIMIT 9 1-1 IDMP v,,
          XADD k NOMKSTREAM MINID 5 IDMPAUTO p 1-1 f v,        CLOCK,   CLOCK
          XADD,,
          VADD CAS VALUES 2 1 1 CAS SETATTR CAS,,
          VADD k FP32 CAS CAS,,
          VADD k REDUCE 1 VALUES 2 1 1 e CAS,,                          UNKNOWN
          SPERSIST k MEMBERS 1 a,                              CLOCK,   CLOCK
          SPEXPIREAT k 5 MEMBERS 1 a,                          CLOCK,   CLOCK
          json.set k $ 1,,
          _FT._CREATEIFNX index SCHEMA a TEXT,,
          TOPK.ADD k a,                                        UNKNOWN, UNKNOWN
          TS.ADD * 5 1 LABELS a *,,
          TS.ADD k * 1,                                        CLOCK,   CLOCK
          TS.MADD a 5 1 * 5 1,,
          TS.MADD a 5 1 b 5 1 c * 1,                           CLOCK,   CLOCK
          TS.INCRBY k 1 timestamp 5,,
          TS.INCRBY k 1 LABELS kind store TIMESTAMP 5,,
          TS.INCRBY k 1,                                       CLOCK,   CLOCK
          TS.DECRBY k 1 TIMESTAMP * LABELS TIMESTAMP 5,        CLOCK,   CLOCK
          """)
  void judgesACommandByItsOptionsAndNotByItsData(
      String commands, @Nullable ReplayHazard onReplica, @Nullable ReplayHazard inExport)
      throws IOException {
    assertThat(
            judgeLast(commands, (name, command) -> ReplayRules.onReplica(name, command, DEFAULTS)))
        .isEqualTo(onReplica);
    assertThat(
            judgeLast(commands, (name, command) -> ReplayRules.inExport(name, command, DEFAULTS)))
        .isEqualTo(inExport);
  }

  @Test
  void onlyTheStreamsOwnCommandsAndMessagesAreNoWrites() {
    assertThat(CommandTable.names().stream().filter(name -> !ReplayRules.writes(name)))
        .containsExactlyInAnyOrder(
            "PING", "SELECT", "REPLCONF", "MULTI", "EXEC", "PUBLISH", "SPUBLISH");
    assertThat(ReplayRules.writes("MY.ADD")).isTrue();
  }

  @Test
  void theOperatorsRuleComesFirst() throws IOException {
    var settings = Settings.of("replay-command my.add wrong", "replay-command eval safe");
    Rule rule = (name, command) -> ReplayRules.onReplica(name, command, settings);
    assertThat(judgeLast("My.Add k", rule)).isEqualTo(ReplayHazard.DECLARED);
    assertThat(judgeLast("EVAL script 0", rule)).isNull();
    assertThat(judgeLast("MY.DEL k", rule)).isEqualTo(ReplayHazard.UNKNOWN);
  }

  @Test
  void theFingerprintFollowsTheOperatorsRulesAndNotTheirOrder() {
    assertThat(fingerprint("replay-command a safe", "replay-command b wrong"))
        .isEqualTo(fingerprint("replay-command B wrong", "replay-command A safe", "port 1"))
        .isNotIn(fingerprint(), fingerprint("replay-command a wrong", "replay-command b safe"));
  }

  private static long fingerprint(String... lines) {
    return ReplayRules.fingerprint(Settings.of(lines));
  }

  private interface Rule {
    @Nullable ReplayHazard apply(String name, CommandReader command) throws IOException;
  }

  private static @Nullable ReplayHazard judgeLast(String commands, Rule rule) throws IOException {
    byte[] bytes = resp(commands.split(";", -1)).getBytes(ISO_8859_1);
    var reader =
        new CommandReader(
            new ByteArrayInputStream(bytes), 0, bytes.length, OutputStream.nullOutputStream());
    ReplayHazard last = null;
    for (String name = reader.nextCommand(); name != null; name = reader.nextCommand()) {
      last = rule.apply(name, reader);
    }
    return last;
  }
}
