package dev.psyncrelay.protocol;

import static dev.psyncrelay.protocol.ReplayHazard.CLOCK;
import static dev.psyncrelay.protocol.ReplayHazard.EVENT;
import static dev.psyncrelay.protocol.ReplayHazard.FLUSH;
import static dev.psyncrelay.protocol.ReplayHazard.SLOT_DROP;
import static dev.psyncrelay.protocol.ReplayHazard.UNKNOWN;

import dev.psyncrelay.config.ReplaySafety;
import dev.psyncrelay.config.Settings;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.zip.CRC32;
import org.jspecify.annotations.Nullable;

/**
 * Tells which commands of the stream are safe to run late. The rules are about commands as a master
 * propagates them, which is often not how a client sent them. {@code ReplayIT} checks them against
 * a real server.
 */
public final class ReplayRules {
  /** Safe with any arguments. A replica and a loader both ignore the deadlines of keys. */
  private static final Set<String> SAFE =
      Set.of(
          """
          PING REPLCONF SELECT MULTI EXEC SCRIPT FUNCTION SWAPDB
          COPY DEL MOVE PERSIST PEXPIREAT EXPIREAT RENAME RENAMENX SORT UNLINK
          APPEND BITFIELD BITOP DECR DECRBY DELEX GETSET INCR INCRBY MSET MSETNX
          SETBIT SETNX SETRANGE PFADD PFCOUNT PFDEBUG PFMERGE
          HDEL HGETDEL HINCRBY HMSET HPEXPIREAT HSET HSETEX HSETNX
          LINSERT LMOVE LPOP LPUSH LPUSHX LREM LSET LTRIM RPOP RPOPLPUSH RPUSH RPUSHX
          SADD SDIFFSTORE SINTERSTORE SMOVE SREM SUNIONSTORE
          ZADD ZDIFFSTORE ZINCRBY ZINTERSTORE ZPOPMAX ZPOPMIN ZRANGESTORE ZREM ZREMRANGEBYLEX
          ZREMRANGEBYRANK ZREMRANGEBYSCORE ZUNIONSTORE
          GEORADIUS GEORADIUSBYMEMBER GEOSEARCHSTORE
          XACK XACKDEL XCFGSET XCLAIM XDEL XDELEX XGROUP XNACK XSETID XTRIM
          ARDEL ARDELRANGE ARINSERT ARMSET ARRING ARSEEK ARSET VADD VREM VSETATTR
          """
              .split("\\s+"));

  /**
   * What CLUSTER tells replicas of a migration, or of a master that shuts down. A standalone server
   * refuses it, with no harm.
   */
  private static final Set<String> CLUSTER_NOTICES = Set.of("SETSLOT", "SYNCSLOTS", "FAILOVER");

  private static final Set<String> NOT_WRITES =
      Set.of("PING", "SELECT", "REPLCONF", "MULTI", "EXEC", "PUBLISH", "SPUBLISH");

  private ReplayRules() {}

  /** Whether a command of this name may change data. One that is not known may. */
  public static boolean writes(String name) {
    return !NOT_WRITES.contains(name);
  }

  /**
   * A number that changes with the rules and with {@code replay-command}, so that stored verdicts
   * can be told from today's. It is made from the compiled rules, and so needs no upkeep.
   */
  public static long fingerprint(Settings settings) {
    var checksum = new CRC32();
    try (InputStream code = ReplayRules.class.getResourceAsStream("ReplayRules.class")) {
      checksum.update(Objects.requireNonNull(code).readAllBytes());
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    checksum.update(
        new TreeMap<>(settings.replayCommands()).toString().getBytes(StandardCharsets.UTF_8));
    return checksum.getValue();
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
    if (declared != null) {
      return declared == ReplaySafety.WRONG ? ReplayHazard.DECLARED : null;
    }
    return onReplica(name, command);
  }

  /** As above, with no {@code replay-command}. */
  public static @Nullable ReplayHazard onReplica(String name, CommandReader command)
      throws IOException {
    return switch (name) {
      case "SET" -> clockIf(hasRelativeTtl(command, 2));
      case "MSETEX" -> clockIf(hasRelativeTtl(command, 2L * command.nextNumber()));
      case "RESTORE", "RESTORE-ASKING" -> clockIf(restoresRelativeTtl(command));
      // Redis 6.2 passes a TTL on as a duration, which a late replica counts from its own now.
      case "EXPIRE", "PEXPIRE", "SETEX", "PSETEX" -> CLOCK;
      // Redis 6.2 can pass a script on whole, and the script may set such a TTL.
      case "EVAL", "EVALSHA" -> CLOCK;
      // Redis does not lift a field's deadline once it has passed, not even for its master.
      // Valkey does, but the stream does not say which of the two a leaf is.
      case "HPERSIST" -> CLOCK;
      // Each server forgets these ids by its own clock, and drops an entry whose id it still has.
      case "XADD" -> clockIf(isIdempotent(command));
      case "XIDMPRECORD" -> CLOCK;
      case "PUBLISH", "SPUBLISH" -> EVENT;
      case "FLUSHALL", "FLUSHDB" -> FLUSH;
      // StreamScanner knows these too.
      case "TRIMSLOTS", "SFLUSH" -> SLOT_DROP;
      case "CLUSTER" -> CLUSTER_NOTICES.contains(command.nextWord()) ? null : SLOT_DROP;
      default -> SAFE.contains(name) ? null : UNKNOWN;
    };
  }

  /**
   * The hazard of a server loading this command late from an AOF, or null if there is none. It is
   * never an event or a flush, which do no harm there. The parameters are as for {@link
   * #onReplica}. The answer may depend on the commands that the reader has passed.
   */
  public static @Nullable ReplayHazard inExport(String name, CommandReader command)
      throws IOException {
    return switch (name) {
      case "PUBLISH", "SPUBLISH", "FLUSHALL", "FLUSHDB" -> null;
      // Unlike a replica, a loading Redis takes a field that is past its deadline for missing.
      case "HSETEX" -> clockIf(needsExistingFields(command));
      case "SORT" -> clockIf(readsHashFields(command));
      // So HINCRBY counts such a field from zero. The wrong value expires unseen unless its
      // deadline is put off, and warning of that spares all who use no field deadlines.
      case "HPEXPIREAT" -> clockIf(command.hasReadHincrby());
      // Redis 8.8 hands this to a thread even while it loads, and then fails an assertion.
      case "VADD" -> addsInBackground(command) ? UNKNOWN : null;
      default -> onReplica(name, command);
    };
  }

  private static @Nullable ReplayHazard clockIf(boolean dependsOnClock) {
    return dependsOnClock ? CLOCK : null;
  }

  private static boolean hasRelativeTtl(CommandReader command, long argumentsBeforeOptions)
      throws IOException {
    skip(command, argumentsBeforeOptions);
    while (command.hasArgument()) {
      switch (command.nextWord()) {
        case "EX", "PX" -> {
          return true;
        }
        case "EXAT", "PXAT", "IFEQ", "IFNE", "IFDEQ", "IFDNE" -> command.skipArgument();
        default -> {}
      }
    }
    return false;
  }

  /** RESTORE key ttl value [options], where a ttl of 0 is none. */
  private static boolean restoresRelativeTtl(CommandReader command) throws IOException {
    command.skipArgument();
    boolean relative = !command.nextWord().equals("0");
    command.skipArgument();
    while (relative && command.hasArgument()) {
      relative = !command.nextWord().equals("ABSTTL");
    }
    return relative;
  }

  /** The options of XADD end at the entry's id; after it, IDMP would be a field's name. */
  private static boolean isIdempotent(CommandReader command) throws IOException {
    command.skipArgument();
    while (true) {
      switch (command.nextWord()) {
        case "IDMP", "IDMPAUTO" -> {
          return true;
        }
        case "MAXLEN", "MINID" -> {
          String signOrThreshold = command.nextWord();
          if (signOrThreshold.equals("=") || signOrThreshold.equals("~")) {
            command.skipArgument();
          }
        }
        case "LIMIT" -> command.skipArgument();
        case "NOMKSTREAM", "KEEPREF", "DELREF", "ACKED" -> {}
        default -> {
          return false;
        }
      }
    }
  }

  /** The options of HSETEX may stand before or after its fields. */
  private static boolean needsExistingFields(CommandReader command) throws IOException {
    command.skipArgument();
    while (command.hasArgument()) {
      switch (command.nextWord()) {
        case "FXX" -> {
          return true;
        }
        case "FIELDS" -> skip(command, 2L * command.nextNumber());
        default -> {}
      }
    }
    return false;
  }

  private static boolean readsHashFields(CommandReader command) throws IOException {
    command.skipArgument();
    while (command.hasArgument()) {
      switch (command.nextWord()) {
        case "BY", "GET" -> {
          // A pattern that is too long to be read as a word may name a field too.
          String pattern = command.nextWord();
          if (pattern.isEmpty() || pattern.contains("->")) {
            return true;
          }
        }
        case "STORE" -> command.skipArgument();
        default -> {}
      }
    }
    return false;
  }

  /** VADD key [REDUCE n] (FP32 blob | VALUES n number...) element [options] */
  private static boolean addsInBackground(CommandReader command) throws IOException {
    command.skipArgument();
    while (command.hasArgument()) {
      switch (command.nextWord()) {
        case "CAS" -> {
          return true;
        }
        case "FP32" -> skip(command, 2);
        case "VALUES" -> skip(command, command.nextNumber() + 1L);
        case "SETATTR" -> command.skipArgument();
        default -> {}
      }
    }
    return false;
  }

  private static void skip(CommandReader command, long arguments) throws IOException {
    for (long left = arguments; left > 0 && command.hasArgument(); left--) {
      command.skipArgument();
    }
  }
}
