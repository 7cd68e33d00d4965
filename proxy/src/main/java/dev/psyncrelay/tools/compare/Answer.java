package dev.psyncrelay.tools.compare;

import dev.psyncrelay.tools.compare.Question.Form;
import dev.psyncrelay.tools.remote.Response;
import java.io.IOException;
import java.security.MessageDigest;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What one server holds of one piece, in a size that does not depend on the value. */
final class Answer {
  private static final long NO_KEY = -2;
  private static final long NO_DEADLINE = -1;

  /** These tell of the data, and not of a failure to read it. */
  private static final List<String> TELLING_ERRORS = List.of("NOGROUP", "ERR no such key");

  private final List<byte[]> digests = new ArrayList<>();
  private long deadline = NO_DEADLINE;
  private boolean wrongType;

  /** The first moment at which the key or one of the fields expires. */
  long earliestDeadline = Long.MAX_VALUE;

  /** Why the server did not answer; empty if it did. */
  String failure = "";

  long bytes;

  /** Takes PEXPIRETIME's reply with a base of 0, or PTTL's with a time from before it. */
  void addDeadline(Response reply, long baseMillis) throws IOException {
    if (reply.isError()) {
      failure = reply.error();
    } else if (reply.number() < 0) {
      deadline = reply.number();
    } else {
      deadline = baseMillis + reply.number();
      earliestDeadline = Math.min(earliestDeadline, deadline);
    }
  }

  /** The reply is null if the server has no such feature. */
  void add(Question question, @Nullable Response reply, MessageDigest sum) throws IOException {
    if (reply != null && reply.isError()) {
      if (reply.error().startsWith("WRONGTYPE")) {
        wrongType = true;
      } else if (TELLING_ERRORS.stream().noneMatch(reply.error()::startsWith)) {
        failure = reply.error();
      }
    } else if (reply != null) {
      bytes += question.digest(reply, sum);
      if (question.form == Form.FIELD_DEADLINES && reply.isList()) {
        for (Response field : reply.list()) {
          if (field.number() >= 0) {
            earliestDeadline = Math.min(earliestDeadline, field.number());
          }
        }
      }
    }
    digests.add(sum.digest());
  }

  /** How a leaf's answer differs from this one of the master's; null if it does not. */
  @Nullable Difference differenceOf(Answer leaf, List<Question> asked, boolean exactDeadlines) {
    if ((deadline == NO_KEY) != (leaf.deadline == NO_KEY)) {
      return deadline == NO_KEY ? Difference.STRAY : Difference.MISSING;
    }
    if (wrongType != leaf.wrongType) {
      return Difference.TYPE;
    }
    if (exactDeadlines ? deadline != leaf.deadline : (deadline < 0) != (leaf.deadline < 0)) {
      return Difference.TTL;
    }
    for (int i = 0; i < asked.size(); i++) {
      if (!Arrays.equals(digests.get(i), leaf.digests.get(i))) {
        return asked.get(i).form.ifUnequal;
      }
    }
    return null;
  }
}
