package dev.psyncrelay.server.commands;

import dev.psyncrelay.protocol.RequestDecoder;
import java.time.Duration;

/** The fixed limits of the RESP port, which docs/commands.md states. */
public final class Limits {
  private static final int KB = 1024;
  private static final int MB = 1024 * KB;

  public static final RequestDecoder.Limits REQUEST_BEFORE_AUTH =
      new RequestDecoder.Limits(10, 16 * KB);
  public static final RequestDecoder.Limits REQUEST = new RequestDecoder.Limits(1024, 64 * KB);

  /** For a user who may read. Half of {@link #INPUT_PER_CLIENT}, since a buffer grows by half. */
  public static final RequestDecoder.Limits READ = new RequestDecoder.Limits(64 * KB, 512 * KB);

  public static final RequestDecoder.Limits REQUEST_FROM_LEAF = new RequestDecoder.Limits(10, 256);

  /** To finish TLS and AUTH. */
  public static final Duration HANDSHAKE = Duration.ofSeconds(10);

  /** A TLS engine in mid-handshake also buffers a message of up to 32 KB. */
  public static final int TLS_HANDSHAKES = 256;

  /** To take the last reply before a close. */
  public static final Duration CLOSE_GRACE = Duration.ofSeconds(2);

  /** Input held outside the shared budgets, so that short commands work whatever others do. */
  public static final int INPUT_FREE = 512;

  public static final int INPUT_PER_CLIENT = MB;
  static final int INPUT_BEFORE_AUTH_TOTAL = 4 * MB;
  static final int INPUT_TOTAL = 8 * MB;

  public static final int OUTPUT_PER_CLIENT = 4 * MB;
  public static final int OUTPUT_BEFORE_AUTH = 16 * KB;
  static final int OUTPUT_TOTAL = 16 * MB;

  /** How long one pipeline may keep an event loop from the leaves that share it. */
  public static final Duration TURN = Duration.ofMillis(1);

  static final int TRANSACTION_COMMANDS = 32;
  static final int SETTINGS_COMMANDS_WAITING = 64;
  static final int NAME_CHARS = 128;
  static final int ADDRESS_CHARS = 255;
  static final int CAPABILITIES = 16;
  static final int CAPABILITY_CHARS = 32;
  static final int SUBSCRIBERS = 128;
  static final int MESSAGE_BYTES = KB;
  static final int MESSAGES_IN_FLIGHT = 32;

  private Limits() {}
}
