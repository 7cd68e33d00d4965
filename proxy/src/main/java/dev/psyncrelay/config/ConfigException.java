package dev.psyncrelay.config;

/** A setting that cannot be used. The message is ready for the user and holds no secret. */
public final class ConfigException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  public ConfigException(String message) {
    super(message);
  }

  /** The same complaint, led by where it arose: a file and line, a flag or a directive. */
  public ConfigException at(String place) {
    return new ConfigException(place + ": " + getMessage());
  }
}
