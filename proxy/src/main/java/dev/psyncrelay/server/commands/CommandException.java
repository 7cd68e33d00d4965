package dev.psyncrelay.server.commands;

import dev.psyncrelay.protocol.Reply;

/** Ends a command with an error reply. The message starts with its code, such as ERR. */
public final class CommandException extends Exception {
  private static final long serialVersionUID = 1;

  public CommandException(String message) {
    super(message, null, false, false);
  }

  static CommandException syntax() {
    return new CommandException("ERR syntax error");
  }

  static CommandException notAnInteger() {
    return new CommandException("ERR value is not an integer or out of range");
  }

  static CommandException wordCount(String command) {
    return new CommandException("ERR wrong number of arguments for '" + command + "' command");
  }

  public Reply reply() {
    return Reply.error(String.valueOf(getMessage()));
  }
}
