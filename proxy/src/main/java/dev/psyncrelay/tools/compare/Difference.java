package dev.psyncrelay.tools.compare;

/** How a key or a function library on a leaf differs from the master's. */
public enum Difference {
  MISSING("is missing"),
  STRAY("is not on the master"),
  TYPE("has another type"),
  VALUE("has another value"),
  TTL("has another TTL"),
  FIELD_TTL("has a field with another TTL"),
  GROUPS("has other consumer groups or pending entries"),
  FUNCTION("is missing, stray or has other code");

  private final String text;

  Difference(String text) {
    this.text = text;
  }

  public String text() {
    return text;
  }
}
