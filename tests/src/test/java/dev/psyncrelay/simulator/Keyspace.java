package dev.psyncrelay.simulator;

import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** A few keys in a few databases. A value is a hash of all writes to it, so their order shows. */
final class Keyspace {
  /**
   * How long after its HPERSIST a field would have expired. That is the 10 s that a relay may take,
   * and some more for the model's own latencies.
   */
  static final long FIELD_LIFE = 14 * World.SECOND;

  private static final int AUX = 0xfa;
  private static final int SELECT_DB = 0xfe;
  private static final int END = 0xff;
  private static final String DEADLINE = "@";

  /** By {@code database:key}. A field's deadline is a key too, in the world's milliseconds. */
  private final TreeMap<String, Integer> values = new TreeMap<>();

  /** The database that the replication stream has selected. */
  int selected;

  /** Keys that are only counted. An edit adds more than any stretch of the stream could. */
  int ballast;

  /** Null unless it is known to differ from the master's data. */
  Flaw flaw;

  /** When the master wrote the first HPERSIST that came too late, or -1. The caller resets it. */
  long lateWriteAt = -1;

  void apply(List<String> command, long nowNanos) {
    String key = command.size() > 1 ? selected + ":" + command.get(1) : "";
    switch (command.get(0)) {
      case "SELECT" -> selected = Integer.parseInt(command.get(1));
      case "APPEND" -> change(key, command);
      case "HPEXPIREAT" ->
          values.put(key + DEADLINE, (int) (Long.parseLong(command.get(2)) - World.START_MILLIS));
      case "HPERSIST" -> persist(key, command, nowNanos);
      case "DEL" -> values.remove(key);
      case "TRIMSLOTS" -> values.keySet().removeIf(name -> name.endsWith(command.get(3)));
      case "FLUSHALL" -> {
        values.clear();
        ballast = 0;
      }
      default -> {}
    }
  }

  private void change(String key, List<String> command) {
    values.merge(key, command.hashCode(), (old, added) -> old * 31 + added);
  }

  private void persist(String key, List<String> command, long nowNanos) {
    Integer deadline = values.remove(key + DEADLINE);
    if (deadline == null || nowNanos <= deadline * World.MILLI) {
      change(key, command);
    } else if (lateWriteAt < 0) {
      lateWriteAt = deadline * World.MILLI - FIELD_LIFE;
    }
  }

  /** Returns false if there was nothing to evict. */
  boolean evict() {
    return values.pollFirstEntry() != null;
  }

  int size() {
    return values.size() + ballast;
  }

  /** Only the databases that have keys, as in INFO. */
  Map<Integer, Integer> keysByDatabase() {
    var counts = new TreeMap<Integer, Integer>();
    values.keySet().forEach(name -> counts.merge(name.charAt(0) - '0', 1, Integer::sum));
    if (ballast > 0) {
      counts.merge(0, ballast, Integer::sum);
    }
    return counts;
  }

  int digest() {
    int digest = ballast;
    for (Map.Entry<String, Integer> entry : values.entrySet()) {
      digest = (digest * 1_000_003 + entry.getKey().hashCode()) * 1_000_003 + entry.getValue();
    }
    return digest;
  }

  /** A real RDB of string keys, with no checksum. {@code savedFlaw} may be null. */
  byte[] toRdb(int streamDatabase, Backlog at, Flaw savedFlaw) {
    var out = new ByteArrayOutputStream();
    out.writeBytes("REDIS0010".getBytes(StandardCharsets.ISO_8859_1));
    writeAux(out, "repl-stream-db", streamDatabase);
    writeAux(out, "repl-id", at.id);
    writeAux(out, "repl-offset", at.offset);
    if (savedFlaw != null) {
      writeAux(out, "flaw", savedFlaw);
      writeAux(out, "ballast", ballast);
    }
    values.forEach(
        (name, value) -> {
          out.write(SELECT_DB);
          out.write(name.charAt(0) - '0');
          out.write(0);
          write(out, name.substring(2));
          write(out, value.toString());
        });
    out.write(END);
    out.writeBytes(new byte[Long.BYTES]);
    return out.toByteArray();
  }

  static Keyspace fromRdb(byte[] rdb) {
    var keyspace = new Keyspace();
    ByteBuffer in = ByteBuffer.wrap(rdb);
    Map<String, String> aux = readAux(in);
    keyspace.selected = Integer.parseInt(aux.get("repl-stream-db"));
    if (aux.containsKey("flaw")) {
      keyspace.flaw = Flaw.parse(aux.get("flaw"));
      keyspace.ballast = Integer.parseInt(aux.get("ballast"));
    }
    while ((in.get() & 0xff) == SELECT_DB) {
      int database = in.get();
      in.get();
      keyspace.values.put(database + ":" + read(in), Integer.parseInt(read(in)));
    }
    return keyspace;
  }

  /** Where in the stream an RDB was made. */
  static Truth.Position positionOf(byte[] rdb) {
    Map<String, String> aux = readAux(ByteBuffer.wrap(rdb));
    return new Truth.Position(aux.get("repl-id"), Long.parseLong(aux.get("repl-offset")));
  }

  private static void writeAux(ByteArrayOutputStream out, String name, Object value) {
    out.write(AUX);
    write(out, name);
    write(out, value.toString());
  }

  private static Map<String, String> readAux(ByteBuffer in) {
    var aux = new HashMap<String, String>();
    in.position("REDIS0010".length());
    while ((in.get(in.position()) & 0xff) == AUX) {
      in.get();
      aux.put(read(in), read(in));
    }
    return aux;
  }

  private static void write(ByteArrayOutputStream out, String text) {
    out.write(text.length());
    out.writeBytes(text.getBytes(StandardCharsets.ISO_8859_1));
  }

  private static String read(ByteBuffer in) {
    byte[] text = new byte[in.get()];
    in.get(text);
    return new String(text, StandardCharsets.ISO_8859_1);
  }

  @Override
  public String toString() {
    return values.toString();
  }
}
