package dev.psyncrelay.tools.compare;

import static dev.psyncrelay.tools.compare.Question.plain;

import dev.psyncrelay.replication.serve.WrittenKeys;
import dev.psyncrelay.tools.compare.Question.Form;
import dev.psyncrelay.tools.remote.Connection;
import dev.psyncrelay.tools.remote.Response;
import java.io.IOException;
import java.math.BigInteger;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Map;

/** How each type is read. No question depends on an encoding, or on the order of a hash table. */
final class Walks {
  private static final int PIECE_BYTES = 256 * 1024;
  private static final int PIECE_ELEMENTS = 512;

  /** A type that is not listed here is read with DUMP, which blocks the server until it is done. */
  private static final int MAX_DUMP_BYTES = 1024 * 1024;

  private static final Map<String, String> COUNTERS =
      Map.of(
          "hash", "HLEN",
          "set", "SCARD",
          "zset", "ZCARD",
          "list", "LLEN",
          "stream", "XLEN",
          "array", "ARCOUNT",
          "vectorset", "VCARD");

  private Walks() {}

  static Walk ofString(byte[] key) {
    return new StringWalk(key);
  }

  /** Only whether it exists, and with which type and TTL. */
  static Walk ofAbsent(byte[] key) {
    return new Walk(key, 0, new Question(Form.TYPE, "TYPE", key));
  }

  static Walk ofLibrary(byte[] name) {
    return new Walk(
        name,
        PIECE_BYTES,
        new Question(Form.LIBRARY, "FUNCTION", "LIST", "LIBRARYNAME", name, "WITHCODE"));
  }

  /** For a large key, this asks the master how many elements share its memory. */
  static Walk of(byte[] key, String type, long memoryBytes, Connection master) throws IOException {
    String counter = COUNTERS.get(type);
    if (counter == null) {
      return switch (type) {
        case "string" -> ofString(key);
        case "none" -> ofAbsent(key);
        default -> ofDump(key, memoryBytes);
      };
    }
    long count = PIECE_ELEMENTS;
    if (memoryBytes > PIECE_BYTES) {
      master.send(counter, key);
      Response elements = master.read();
      long fitting = elements.isNumber() ? elements.number() * PIECE_BYTES / memoryBytes : 1;
      count = Math.max(1, Math.min(PIECE_ELEMENTS, fitting));
    }
    Walk walk =
        switch (type) {
          case "list" -> new ListWalk(key, count);
          case "stream" -> new StreamWalk(key, count);
          case "array" -> new ArrayWalk(key, count);
          case "vectorset" -> new VectorWalk(key, count);
          default -> new ScanWalk(key, type, plain(counter, key), count);
        };
    walk.pieceBytes = Math.min(memoryBytes, PIECE_BYTES);
    return walk;
  }

  private static Walk ofDump(byte[] key, long memoryBytes) {
    var walk =
        new Walk(
            key,
            memoryBytes,
            new Question(Form.TYPE, "TYPE", key),
            new Question(Form.DUMP, "DUMP", key));
    if (memoryBytes > MAX_DUMP_BYTES) {
      walk.obstacle = "its type cannot be read in pieces, and it is too large to read at once";
    }
    return walk;
  }

  private static final class StringWalk extends Walk {
    private long end = HyperLogLog.MAX_BYTES + 1;
    private long wanted = end;
    private boolean more;

    StringWalk(byte[] key) {
      super(
          key,
          HyperLogLog.MAX_BYTES,
          new Question(Form.STRING_START, "GETRANGE", key, 0, HyperLogLog.MAX_BYTES));
    }

    @Override
    void learn(Question question, Response reply) throws IOException {
      more |= reply.bytes().length == wanted;
    }

    @Override
    boolean advance(Recent recent) {
      if (!more) {
        return false;
      }
      more = false;
      wanted = pieceBytes = PIECE_BYTES;
      askNext(List.of(plain("GETRANGE", name, end, end + wanted - 1)));
      end += wanted;
      return true;
    }
  }

  /** The master lists the elements. A leaf that has them all, and as many, has no others. */
  private static final class ScanWalk extends Walk {
    private final String type;
    private final Question size;
    private final long count;
    private String cursor = "0";

    ScanWalk(byte[] key, String type, Question size, long count) {
      super(key, 0, size);
      this.type = type;
      this.size = size;
      this.count = count;
    }

    @Override
    Object[] survey() {
      String scan = type.equals("hash") ? "HSCAN" : type.equals("set") ? "SSCAN" : "ZSCAN";
      return new Object[] {scan, name, cursor, "COUNT", count};
    }

    @Override
    void onSurvey(Response reply) throws IOException {
      Server.Page page = Server.Page.of(reply);
      cursor = page.cursor();
      List<byte[]> names = new ArrayList<>();
      for (int i = 0; i < page.items().size(); i += type.equals("set") ? 1 : 2) {
        names.add(page.items().get(i).bytes());
      }
      // The size comes first, since reading a field may make the master delete it as expired.
      askNext(
          names.isEmpty()
              ? List.of(size)
              : switch (type) {
                case "set" -> List.of(size, plain("SMISMEMBER", name).and(names));
                case "zset" -> List.of(size, new Question(Form.SCORES, "ZMSCORE", name).and(names));
                default ->
                    List.of(
                        size,
                        new Question(
                                Form.FIELD_DEADLINES, "HPEXPIRETIME", name, "FIELDS", names.size())
                            .and(names),
                        plain("HMGET", name).and(names));
              });
    }

    @Override
    boolean advance(Recent recent) {
      return !cursor.equals("0");
    }
  }

  /**
   * A long list is read from its tail, so that removals cannot move an element past the walk.
   * Insertions can, so each piece overlaps the last, and the stream tells if that was enough.
   */
  private static final class ListWalk extends Walk {
    private static final int MOST_SETBACKS = 100;

    private final long count;
    private long length;
    private int setbacks;

    /** The elements before this index are still to be judged. Negative in the first piece. */
    private long left = -1;

    ListWalk(byte[] key, long count) {
      super(key, 0, plain("LLEN", key), plain("LRANGE", key, 0, count - 1));
      this.count = count;
    }

    @Override
    void learn(Question question, Response reply) throws IOException {
      length = reply.isNumber() ? Math.max(length, reply.number()) : length;
    }

    @Override
    boolean advance(Recent recent) throws IOException {
      if (left < 0) {
        left = length <= count ? 0 : length;
      } else {
        WrittenKeys writes = recent.writes();
        long shift =
            writes.any() ? length : writes.shifts().getOrDefault(WrittenKeys.hash(name), 0L);
        if (shift <= count || left + count >= length) {
          left = Math.max(0, left - count);
        } else {
          left = Math.min(length, left + shift);
          if (++setbacks > MOST_SETBACKS) {
            obstacle = "the list grows at its head faster than it can be read";
          }
        }
      }
      askNext(
          List.of(
              plain("LLEN", name),
              plain("LRANGE", name, Math.max(0, left - count), left + count - 1)));
      return left > 0;
    }
  }

  /** The entries, and then each group's pending entries. */
  private static final class StreamWalk extends Walk {
    private static final String LAST_ID = "18446744073709551615-18446744073709551615";

    private final long count;
    private final Deque<byte[]> groups = new ArrayDeque<>();
    private boolean knowsGroups;
    private boolean inGroup;

    /** Where this piece ended at its first read, which is the earliest; empty if it is the last. */
    private String lastId = "";

    StreamWalk(byte[] key, long count) {
      super(
          key,
          0,
          new Question(Form.STREAM_INFO, "XINFO", "STREAM", key),
          plain("XRANGE", key, "-", "+", "COUNT", count),
          new Question(Form.GROUPS, "XINFO", "GROUPS", key));
      this.count = count;
    }

    @Override
    void learn(Question question, Response reply) throws IOException {
      List<Response> items = reply.list();
      if (question.form == Form.GROUPS && !knowsGroups) {
        knowsGroups = true;
        for (Response group : items) {
          if (Question.field(group, "pending").number() > 0) {
            groups.add(Question.field(group, "name").bytes());
          }
        }
      }
      boolean isRange = question.form == Form.PLAIN || question.form == Form.PENDING;
      if (isRange && lastId.isEmpty() && items.size() == count) {
        lastId = items.get(items.size() - 1).list().get(0).text();
      }
    }

    @Override
    boolean advance(Recent recent) {
      String start = "(" + lastId;
      if (lastId.isEmpty() || lastId.equals(LAST_ID)) {
        if (inGroup) {
          groups.remove();
        }
        if (groups.isEmpty()) {
          return false;
        }
        inGroup = true;
        start = "-";
      }
      lastId = "";
      askNext(
          List.of(
              inGroup
                  ? new Question(
                      Form.PENDING, "XPENDING", name, groups.element(), start, "+", count)
                  : plain("XRANGE", name, start, "+", "COUNT", count)));
      return true;
    }
  }

  private static final class ArrayWalk extends Walk {
    private static final String LAST_INDEX = "18446744073709551614";

    private final long count;

    /** Where this piece ended at the earliest; empty if it is the last. */
    private String lastIndex = "";

    ArrayWalk(byte[] key, long count) {
      super(key, 0);
      this.count = count;
      startAt("0");
    }

    private void startAt(String index) {
      lastIndex = "";
      // A piece repeats the last element of the one before, so it needs room for one more.
      askNext(
          List.of(
              plain("ARCOUNT", name),
              plain("ARNEXT", name),
              plain("ARSCAN", name, index, LAST_INDEX, "LIMIT", count + 1)));
    }

    @Override
    void learn(Question question, Response reply) throws IOException {
      if (reply.isList() && reply.list().size() > count) {
        Response last = reply.list().get(reply.list().size() - 1).list().get(0);
        String index = last.isNumber() ? Long.toUnsignedString(last.number()) : last.text();
        if (lastIndex.isEmpty() || new BigInteger(index).compareTo(new BigInteger(lastIndex)) < 0) {
          lastIndex = index;
        }
      }
    }

    @Override
    boolean advance(Recent recent) {
      boolean more = !lastIndex.isEmpty();
      startAt(lastIndex);
      return more;
    }
  }

  /** The vectors and their attributes. The graph between them is random on each server. */
  private static final class VectorWalk extends Walk {
    private final long count;
    private byte[] start = {'-'};
    private boolean more;

    VectorWalk(byte[] key, long count) {
      super(key, 0, plain("VCARD", key));
      this.count = count;
    }

    @Override
    Object[] survey() {
      return new Object[] {"VRANGE", name, start, "+", count};
    }

    @Override
    void onSurvey(Response reply) throws IOException {
      List<Question> next = new ArrayList<>(List.of(plain("VCARD", name)));
      for (Response element : reply.list()) {
        byte[] bytes = element.bytes();
        next.add(new Question(Form.SCORES, "VEMB", name, bytes));
        next.add(plain("VGETATTR", name, bytes));
        start = ByteBuffer.allocate(bytes.length + 1).put((byte) '(').put(bytes).array();
      }
      more = reply.list().size() == count;
      askNext(next);
    }

    @Override
    boolean advance(Recent recent) {
      return more;
    }
  }
}
