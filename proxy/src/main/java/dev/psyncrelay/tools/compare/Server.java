package dev.psyncrelay.tools.compare;

import dev.psyncrelay.protocol.InfoFields;
import dev.psyncrelay.tools.remote.Connection;
import dev.psyncrelay.tools.remote.Response;
import java.io.IOException;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** The master or a leaf, which answers the questions of walks and tells at which offsets. */
final class Server {
  /**
   * @param linked it is a master, or its link is up
   */
  record Position(String id, long offset, boolean linked) {}

  /**
   * The answers to some walks, all given between two positions.
   *
   * @param endMillis the server's clock after the last answer
   */
  record Reading(Position before, Position after, long endMillis, List<Answer> answers) {}

  /** One step of SCAN, or of its relatives for the elements of a key. */
  record Page(String cursor, List<Response> items) {
    static Page of(Response reply) throws IOException {
      if (reply.list().size() != 2) {
        throw new IOException("a server did not answer a scan with a cursor and a list");
      }
      return new Page(reply.list().get(0).text(), reply.list().get(1).list());
    }

    boolean isLast() {
      return cursor.equals("0");
    }
  }

  private interface Replies {
    Response next() throws IOException;
  }

  final Connection connection;
  final boolean isCluster;
  final boolean hasFunctions;

  /** Redis 6.2 tells only the time that is left, and passes that on to its replicas too. */
  final boolean hasExactDeadlines;

  private final boolean hasFieldDeadlines;
  private final MessageDigest sum;

  Server(Connection connection) throws IOException {
    this.connection = connection;
    try {
      sum = MessageDigest.getInstance("SHA-256");
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException("every JDK has SHA-256", e);
    }
    isCluster = connection.info("cluster").text("cluster_enabled").equals("1");
    hasFunctions = knows(connection, "function");
    hasExactDeadlines = knows(connection, "pexpiretime");
    hasFieldDeadlines = knows(connection, "hpexpiretime");
    if (isCluster) {
      connection.call("READONLY");
    }
    // Keeps the reads from making keys look used. Servers before 7.2 refuse it.
    connection.send("CLIENT", "NO-TOUCH", "ON");
    connection.read();
  }

  private static boolean knows(Connection connection, String command) throws IOException {
    return connection.call("COMMAND", "INFO", command).list().stream().anyMatch(Response::isList);
  }

  Position position() throws IOException {
    return positionIn(connection.call("INFO", "replication"));
  }

  /** The number of keys in each database that has any. */
  Map<Integer, Long> databases() throws IOException {
    Map<Integer, Long> keys = new TreeMap<>();
    connection
        .info("keyspace")
        .fields()
        .forEach(
            (name, figures) -> {
              if (name.matches("db[0-9]{1,9}") && figures.matches("keys=[0-9]{1,18},.*")) {
                keys.put(
                    Integer.valueOf(name.substring("db".length())),
                    Long.valueOf(figures.substring("keys=".length(), figures.indexOf(','))));
              }
            });
    return keys;
  }

  /** Sends the questions, so that several servers can work at once. {@link #collect} follows. */
  void ask(List<Walk> walks) throws IOException {
    sendQuestions(walks);
    connection.send("INFO", "replication");
    connection.flush();
  }

  /** With {@code teach}, each walk learns from the replies where it goes on. */
  Reading collect(List<Walk> walks, boolean teach) throws IOException {
    Reading reading = readAnswers(walks, connection::read, teach);
    return new Reading(
        reading.before, positionIn(connection.read()), reading.endMillis, reading.answers);
  }

  /** Reads in one transaction, and so at one offset. Null if the server refuses it as a whole. */
  @Nullable Reading readAtOnce(List<Walk> walks) throws IOException {
    connection.call("MULTI");
    int queued = sendQuestions(walks);
    connection.send("EXEC");
    for (int i = 0; i < queued; i++) {
      connection.read();
    }
    Response all = connection.read();
    if (!all.isList() || all.list().size() != queued) {
      return null;
    }
    Iterator<Response> replies = all.list().iterator();
    return readAnswers(walks, replies::next, true);
  }

  private int sendQuestions(List<Walk> walks) throws IOException {
    // The offset comes first, since a read may make the master delete what has expired.
    connection.send("INFO", "replication");
    connection.send("TIME");
    int sent = 3;
    for (Walk walk : walks) {
      if (walk.isKey()) {
        connection.send(hasExactDeadlines ? "PEXPIRETIME" : "PTTL", walk.name);
        sent++;
      }
      for (Question question : walk.questions()) {
        if (takes(question)) {
          connection.send(question.words);
          sent++;
        }
      }
    }
    connection.send("TIME");
    return sent;
  }

  private Reading readAnswers(List<Walk> walks, Replies replies, boolean teach) throws IOException {
    Position before = positionIn(replies.next());
    long startMillis = millisIn(replies.next());
    List<Answer> answers = new ArrayList<>(walks.size());
    for (Walk walk : walks) {
      var answer = new Answer();
      if (walk.isKey()) {
        answer.addDeadline(replies.next(), hasExactDeadlines ? 0 : startMillis);
      }
      for (Question question : walk.questions()) {
        Response reply = takes(question) ? replies.next() : null;
        answer.add(question, reply, sum);
        if (teach && reply != null && !reply.isError()) {
          walk.learn(question, reply);
        }
      }
      answers.add(answer);
    }
    return new Reading(before, before, millisIn(replies.next()), answers);
  }

  private boolean takes(Question question) {
    return switch (question.form) {
      case FIELD_DEADLINES -> hasFieldDeadlines;
      case LIBRARY -> hasFunctions;
      default -> true;
    };
  }

  private static Position positionIn(Response reply) throws IOException {
    InfoFields info = InfoFields.parse(reply.text());
    boolean master = info.text("role").equals("master");
    return new Position(
        info.text("master_replid"),
        info.number(master ? "master_repl_offset" : "slave_repl_offset")
            .orElseThrow(() -> new IOException("a server's INFO has no replication offset")),
        master || info.text("master_link_status").equals("up"));
  }

  private static long millisIn(Response time) throws IOException {
    try {
      return Long.parseLong(time.list().get(0).text()) * 1000
          + Long.parseLong(time.list().get(1).text()) / 1000;
    } catch (NumberFormatException | IndexOutOfBoundsException e) {
      throw new IOException("a server did not answer TIME with a time", e);
    }
  }
}
