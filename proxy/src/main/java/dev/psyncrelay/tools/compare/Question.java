package dev.psyncrelay.tools.compare;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.psyncrelay.tools.remote.Response;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;

/** A read of bounded cost, whose reply is reduced to what must be the same on every server. */
final class Question {
  enum Form {
    PLAIN(Difference.VALUE),
    TYPE(Difference.TYPE),
    STRING_START(Difference.VALUE),
    SCORES(Difference.VALUE),
    FIELD_DEADLINES(Difference.FIELD_TTL),
    STREAM_INFO(Difference.VALUE),
    GROUPS(Difference.GROUPS),
    PENDING(Difference.GROUPS),
    LIBRARY(Difference.FUNCTION),
    /** Equal dumps mean equal values, but unequal ones may only be other encodings. */
    DUMP(Difference.VALUE);

    final Difference ifUnequal;

    Form(Difference ifUnequal) {
      this.ifUnequal = ifUnequal;
    }
  }

  /** The RDB version and a checksum. */
  private static final int DUMP_FOOTER_BYTES = 10;

  final Form form;
  final Object[] words;

  Question(Form form, Object... words) {
    this.form = form;
    this.words = words;
  }

  static Question plain(Object... words) {
    return new Question(Form.PLAIN, words);
  }

  Question and(List<byte[]> more) {
    return new Question(form, Stream.concat(Arrays.stream(words), more.stream()).toArray());
  }

  /** Adds the reply to the digest, and returns how many bytes of strings it had. */
  long digest(Response reply, MessageDigest sum) throws IOException {
    return switch (form) {
      case PLAIN, TYPE -> add(reply, sum);
      case STRING_START -> add(HyperLogLog.canonical(reply.bytes()), sum);
      case DUMP -> {
        byte[] dump = reply.isNil() ? new byte[0] : reply.bytes();
        yield add(Arrays.copyOf(dump, Math.max(0, dump.length - DUMP_FOOTER_BYTES)), sum);
      }
      case SCORES -> {
        for (Response score : reply.isNil() ? List.<Response>of() : reply.list()) {
          add(Double.doubleToLongBits(score.isNil() ? Double.NaN : parseScore(score)), sum);
        }
        yield 0;
      }
      case FIELD_DEADLINES -> {
        // Fields without one add nothing, as on a server that has no such deadlines.
        List<Response> deadlines = reply.isNil() ? List.of() : reply.list();
        for (int field = 0; field < deadlines.size(); field++) {
          if (deadlines.get(field).number() >= 0) {
            add(field, sum);
            add(deadlines.get(field), sum);
          }
        }
        yield 0;
      }
      case STREAM_INFO -> addFields(reply, sum, "length", "last-generated-id");
      case GROUPS -> {
        // Servers do not replicate the count of entries read, or consumers that have read nothing.
        for (Response group : reply.list()) {
          addFields(group, sum, "name", "pending", "last-delivered-id");
        }
        yield 0;
      }
      case PENDING -> {
        // The id and the owner. Reading an entry again changes its time and count only locally.
        for (Response entry : reply.list()) {
          add(entry.list().get(0), sum);
          add(entry.list().get(1), sum);
        }
        yield 0;
      }
      case LIBRARY -> {
        // The name is taken as a pattern that ignores case, so it may match others too.
        long bytes = 0;
        for (Response library : reply.list()) {
          if (Arrays.equals(field(library, "library_name").bytes(), (byte[]) words[3])) {
            bytes += addFields(library, sum, "library_code");
          }
        }
        yield bytes;
      }
    };
  }

  /** A value in a list of names and values. */
  static Response field(Response pairs, String name) throws IOException {
    List<Response> items = pairs.list();
    byte[] wanted = name.getBytes(UTF_8);
    for (int i = 0; i + 1 < items.size(); i += 2) {
      if (Arrays.equals(items.get(i).bytes(), wanted)) {
        return items.get(i + 1);
      }
    }
    throw new IOException("a server's reply lacks the field " + name);
  }

  /** Versions print other digits for one number, and only some encodings keep a zero's sign. */
  private static double parseScore(Response score) throws IOException {
    try {
      return Double.parseDouble(score.text().replace("inf", "Infinity")) + 0.0;
    } catch (NumberFormatException e) {
      throw new IOException("a server gave a score that is not a number", e);
    }
  }

  private static long addFields(Response pairs, MessageDigest sum, String... names)
      throws IOException {
    long bytes = 0;
    for (String name : names) {
      bytes += add(field(pairs, name), sum);
    }
    return bytes;
  }

  private static long add(Response reply, MessageDigest sum) throws IOException {
    long bytes = 0;
    if (reply.isNil()) {
      sum.update((byte) '_');
    } else if (reply.isNumber()) {
      sum.update((byte) ':');
      add(reply.number(), sum);
    } else if (reply.isList()) {
      sum.update((byte) '*');
      add(reply.list().size(), sum);
      for (Response element : reply.list()) {
        bytes += add(element, sum);
      }
    } else {
      bytes = add(reply.bytes(), sum);
    }
    return bytes;
  }

  private static long add(byte[] string, MessageDigest sum) {
    sum.update((byte) '$');
    add(string.length, sum);
    sum.update(string);
    return string.length;
  }

  private static void add(long number, MessageDigest sum) {
    sum.update(ByteBuffer.allocate(Long.BYTES).putLong(number).array());
  }
}
