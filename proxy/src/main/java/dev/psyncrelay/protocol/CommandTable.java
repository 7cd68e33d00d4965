package dev.psyncrelay.protocol;

import static dev.psyncrelay.protocol.ReplayHazard.CLOCK;
import static dev.psyncrelay.protocol.ReplayHazard.EVENT;
import static dev.psyncrelay.protocol.ReplayHazard.FLUSH;
import static dev.psyncrelay.protocol.ReplayHazard.RELATIVE_TTL;
import static dev.psyncrelay.protocol.ReplayHazard.SLOT_DROP;
import static dev.psyncrelay.protocol.ReplayHazard.UNKNOWN;

import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * What each command of the stream does to the keys, and what running it late does. The rows are
 * about commands as a master propagates them, which is often not how a client sent them. {@code
 * ReplayIT} checks those that its server has; the others are taken from the servers' source.
 */
public final class CommandTable {
  /** Whether a command writes, and which keys it adds or removes. */
  public enum Keys {
    NO_WRITE,
    /** No write either, but the commands after it are about another database. */
    SELECT,
    /** It writes something other than a key, or keys that it does not name. */
    NONE,
    FIRST,
    SECOND,
    PAIRS,
    TRIPLES,
    /** A count, and that many keys with a value each. */
    COUNTED_PAIRS,
    /** A script, a count, and that many keys. */
    SCRIPT,
    /** The one after STORE or STOREDIST. */
    STORE,
    DELETE_FIRST,
    DELETE_ALL,
    RENAME,
    MOVE,
    COPY,
    SWAP_DB,
    FLUSH_DB,
    FLUSH_ALL
  }

  /** Reads a command's arguments as far as they matter. Null means that it is safe to run late. */
  interface Rule {
    @Nullable ReplayHazard judge(CommandReader command) throws IOException;
  }

  record Row(Keys keys, Rule onReplica, Rule inExport) {}

  /** What CLUSTER tells replicas of a migration or a shutdown. A leaf refuses it, with no harm. */
  static final Set<String> CLUSTER_NOTICES = Set.of("SETSLOT", "SYNCSLOTS", "FAILOVER");

  private static final Rule SAFE = c -> null;
  private static final Row NOT_LISTED = new Row(Keys.FIRST, c -> UNKNOWN, c -> UNKNOWN);
  private static final Map<String, Row> ROWS = new HashMap<>();

  static {
    // A replica and a loader both ignore the deadlines of keys, so most commands are safe.
    add(
        """
        PERSIST PEXPIREAT EXPIREAT APPEND BITCONVERT BITFIELD DECR DECRBY GETSET INCR INCRBY
        SETBIT SETNX SETRANGE PFADD PFCOUNT PFMERGE HDEL HGETDEL HINCRBY HMSET HSET HSETNX
        LINSERT LPOP LPUSH LPUSHX LREM LSET LTRIM RPOP RPUSH RPUSHX
        SADD SDIFFSTORE SINTERSTORE SREM SUNIONSTORE
        ZADD ZDIFFSTORE ZINCRBY ZINTERSTORE ZPOPMAX ZPOPMIN ZRANGESTORE ZREM ZREMRANGEBYLEX
        ZREMRANGEBYRANK ZREMRANGEBYSCORE ZUNIONSTORE GEOSEARCHSTORE
        XACK XACKDEL XCFGSET XCLAIM XDEL XDELEX XNACK XSETID XTRIM
        ARDEL ARDELRANGE ARINSERT ARMSET ARRING ARSEEK ARSET PHDEL PHMSET PHPATHDEL PHSET
        JSON.ARRAPPEND JSON.ARRINSERT JSON.ARRPOP JSON.ARRTRIM JSON.CLEAR JSON.DEL JSON.FORGET
        JSON.MERGE JSON.NUMINCRBY JSON.NUMMULTBY JSON.NUMPOWBY JSON.SET JSON.STRAPPEND JSON.TOGGLE
        BF.ADD BF.INSERT BF.LOADCHUNK BF.MADD BF.RESERVE
        CF.ADD CF.ADDNX CF.DEL CF.INSERT CF.INSERTNX CF.LOADCHUNK CF.RESERVE
        CMS.INCRBY CMS.INITBYDIM CMS.INITBYPROB CMS.MERGE TOPK.RESERVE
        TDIGEST.ADD TDIGEST.CREATE TDIGEST.MERGE TDIGEST.RESET
        TS.ALTER TS.CREATE TS.CREATERULE TS.DEL TS.DELETERULE FT.SUGADD FT.SUGDEL VREM VSETATTR
        """,
        Keys.FIRST,
        SAFE);
    add(
        """
        SCRIPT FUNCTION
        FT._CREATEIFNX FT._ALTERIFNX FT._DROPINDEXIFX FT.SYNUPDATE FT.DICTADD FT.DICTDEL
        _FT._CREATEIFNX _FT._ALTERIFNX _FT._DROPINDEXIFX _FT.SYNUPDATE _FT.DICTADD _FT.DICTDEL
        FT._ALIASADDIFNX FT._ALIASDELIFX FT.ALIASUPDATE
        _FT._ALIASADDIFNX _FT._ALIASDELIFX _FT.ALIASUPDATE
        """,
        Keys.NONE,
        SAFE);
    add("PING REPLCONF MULTI EXEC", Keys.NO_WRITE, SAFE);
    add("SELECT", Keys.SELECT, SAFE);
    add("BITOP BLESS LMOVE PFDEBUG RPOPLPUSH SMOVE XGROUP ZMOVE ZMOVEMEMBER", Keys.SECOND, SAFE);
    add("MSET MSETNX", Keys.PAIRS, SAFE);
    add("JSON.MSET", Keys.TRIPLES, SAFE);
    add("GEORADIUS GEORADIUSBYMEMBER", Keys.STORE, SAFE);
    add("DELEX GETDEL", Keys.DELETE_FIRST, SAFE);
    add("DEL UNLINK", Keys.DELETE_ALL, SAFE);
    add("RENAME RENAMENX", Keys.RENAME, SAFE);
    add("MOVE", Keys.MOVE, SAFE);
    add("COPY", Keys.COPY, SAFE);
    add("SWAPDB", Keys.SWAP_DB, SAFE);

    // Redis does not lift a field's deadline once it has passed, not even for its master.
    // Valkey does, but the stream does not say which of the two a leaf is.
    add("HPERSIST", Keys.FIRST, c -> CLOCK);
    // These take a member that is past its deadline for missing, so even a renewal is lost.
    add("SPERSIST SPEXPIREAT SADDEX", Keys.FIRST, c -> CLOCK);
    // Each server forgets these ids by its own clock, and drops an entry whose id it still has.
    add("XADD", Keys.FIRST, c -> isIdempotent(c) ? CLOCK : null);
    add("XIDMPRECORD", Keys.FIRST, c -> CLOCK);
    // Redis 6.2 can pass a script on whole, and the script may act on a TTL.
    add("EVAL EVALSHA", Keys.SCRIPT, c -> CLOCK);
    // Older masters leave a sample's time for each replica to fill in.
    add("TS.ADD", Keys.FIRST, c -> c.skip(1).nextWord().equals("*") ? CLOCK : null);
    add("TS.MADD", Keys.TRIPLES, c -> hasSampleWithoutTime(c) ? CLOCK : null);
    add("TS.INCRBY TS.DECRBY", Keys.FIRST, c -> hasTimestamp(c) ? null : CLOCK);

    // StreamScanner finds these in the live stream.
    add("TRIMSLOTS SFLUSH", Keys.NONE, c -> SLOT_DROP);
    add("CLUSTER", Keys.NONE, c -> CLUSTER_NOTICES.contains(c.nextWord()) ? null : SLOT_DROP);

    // Redis 6.2 passes a TTL on as a duration, which a late replica counts from its own now.
    add("EXPIRE PEXPIRE SETEX PSETEX", Keys.FIRST, c -> RELATIVE_TTL);
    add("SET", Keys.FIRST, c -> ttlOption(c.skip(2)));
    add("MSETEX", Keys.COUNTED_PAIRS, c -> ttlOption(c.skip(2L * c.nextNumber())));
    add("RESTORE RESTORE-ASKING", Keys.FIRST, c -> restoresRelativeTtl(c) ? RELATIVE_TTL : null);

    // Sentinels repeat their hellos, and ignore what an old one says of an earlier epoch.
    add(
        "PUBLISH",
        Keys.NO_WRITE,
        c -> c.nextWord().equals("__SENTINEL__:HELLO") ? null : EVENT,
        SAFE);
    add("SPUBLISH", Keys.NO_WRITE, c -> EVENT, SAFE);
    add("FLUSHDB", Keys.FLUSH_DB, c -> FLUSH, SAFE);
    add("FLUSHALL", Keys.FLUSH_ALL, c -> FLUSH, SAFE);

    // These draw random numbers. A live replica differs too, so stopping a leaf would not help.
    add("TOPK.ADD TOPK.INCRBY", Keys.FIRST, c -> UNKNOWN);
    // Only the definitions of these have been checked.
    add("LMOVEM BITROAROP", Keys.SECOND, c -> UNKNOWN);

    // Unlike a replica, a loading Redis takes a field that is past its deadline for missing.
    add("HSETEX", Keys.FIRST, SAFE, c -> hasOption(c.skip(1), "FXX"::equals) ? CLOCK : null);
    add("SORT", Keys.STORE, SAFE, c -> readsHashFields(c) ? CLOCK : null);
    // So HINCRBY counts such a field from zero. The wrong value expires unseen unless its
    // deadline is put off, and warning of that spares all who use no field deadlines.
    add("HPEXPIREAT", Keys.FIRST, SAFE, c -> c.hasReadHincrby() ? CLOCK : null);
    // Redis 8.8 hands this to a thread even while it loads, and then fails an assertion.
    add("VADD", Keys.FIRST, SAFE, c -> hasOption(c.skip(1), "CAS"::equals) ? UNKNOWN : null);
  }

  private CommandTable() {}

  /** A command that is not listed is taken to write the key that it names first. */
  public static Keys keysOf(String name) {
    return rowOf(name).keys();
  }

  static Row rowOf(String name) {
    return ROWS.getOrDefault(name, NOT_LISTED);
  }

  static Set<String> names() {
    return Set.copyOf(ROWS.keySet());
  }

  private static void add(String names, Keys keys, Rule rule) {
    add(names, keys, rule, rule);
  }

  private static void add(String names, Keys keys, Rule onReplica, Rule inExport) {
    for (String name : names.strip().split("\\s+", -1)) {
      if (ROWS.put(name, new Row(keys, onReplica, inExport)) != null) {
        throw new IllegalStateException(name + " has two rows");
      }
    }
  }

  private static @Nullable ReplayHazard ttlOption(CommandReader command) throws IOException {
    return hasOption(command, word -> word.equals("EX") || word.equals("PX")) ? RELATIVE_TTL : null;
  }

  /** RESTORE key ttl value [options], where a ttl of 0 is none. */
  private static boolean restoresRelativeTtl(CommandReader command) throws IOException {
    return !command.skip(1).nextWord().equals("0") && !hasOption(command.skip(1), "ABSTTL"::equals);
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
          command.skip(signOrThreshold.equals("=") || signOrThreshold.equals("~") ? 1 : 0);
        }
        case "LIMIT" -> command.skipArgument();
        case "NOMKSTREAM", "KEEPREF", "DELREF", "ACKED" -> {}
        default -> {
          return false;
        }
      }
    }
  }

  /** TS.MADD (key time value)... */
  private static boolean hasSampleWithoutTime(CommandReader command) throws IOException {
    for (command.skipArgument(); command.hasArgument(); command.skip(2)) {
      if (command.nextWord().equals("*")) {
        return true;
      }
    }
    return false;
  }

  /** The module takes the first TIMESTAMP for the option, even as a key or among the labels. */
  private static boolean hasTimestamp(CommandReader command) throws IOException {
    while (command.hasArgument()) {
      if (command.nextWord().equals("TIMESTAMP")) {
        return !command.nextWord().equals("*");
      }
    }
    return false;
  }

  private static boolean readsHashFields(CommandReader command) throws IOException {
    command.skipArgument();
    while (hasOption(command, word -> word.equals("BY") || word.equals("GET"))) {
      // A pattern that is too long to be read as a word may name a field too.
      String pattern = command.nextWord();
      if (pattern.isEmpty() || pattern.contains("->")) {
        return true;
      }
    }
    return false;
  }

  /** Reads up to a wanted option. It skips the values of others, which may look like one. */
  private static boolean hasOption(CommandReader command, Predicate<String> wanted)
      throws IOException {
    while (command.hasArgument()) {
      String option = command.nextWord();
      if (wanted.test(option)) {
        return true;
      }
      switch (option) {
        case "EXAT", "PXAT", "IFEQ", "IFNE", "IFDEQ", "IFDNE", "SETATTR", "STORE" ->
            command.skip(1);
        case "FIELDS" -> command.skip(2L * command.nextNumber());
        // The vector of VADD, and the element's name after it.
        case "FP32" -> command.skip(2);
        case "VALUES" -> command.skip(command.nextNumber() + 1L);
        default -> {}
      }
    }
    return false;
  }
}
