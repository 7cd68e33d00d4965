package dev.psyncrelay.lab;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** One reply to INFO. */
public final class Info {
  static final class MissingFieldException extends RuntimeException {
    private static final long serialVersionUID = 1;

    MissingFieldException(String field) {
      super("INFO has no field " + field);
    }
  }

  private final String text;
  private final Map<String, String> fields;

  Info(String text) {
    this.text = text;
    this.fields = pairs(text, "\r\n", ':');
  }

  public boolean has(String field) {
    return fields.containsKey(field);
  }

  public String get(String field) {
    String value = fields.get(field);
    if (value == null) {
      throw new MissingFieldException(field);
    }
    return value;
  }

  public long number(String field) {
    return Long.parseLong(get(field));
  }

  /** The parts of a field such as {@code db0:keys=1,expires=0}. */
  public Map<String, String> parts(String field) {
    return pairs(get(field), ",", '=');
  }

  /** The {@code slaveN} lines: ip, port, state, offset and lag of each. */
  public List<Map<String, String>> replicas() {
    List<Map<String, String>> replicas = new ArrayList<>();
    while (has("slave" + replicas.size())) {
      replicas.add(parts("slave" + replicas.size()));
    }
    return replicas;
  }

  public boolean linkUp() {
    return "up".equals(fields.get("master_link_status"));
  }

  @Override
  public String toString() {
    return text;
  }

  private static Map<String, String> pairs(String text, String between, char within) {
    Map<String, String> pairs = new LinkedHashMap<>();
    for (String pair : text.split(between, -1)) {
      int split = pair.indexOf(within);
      if (split > 0) {
        pairs.put(pair.substring(0, split), pair.substring(split + 1));
      }
    }
    return pairs;
  }
}
