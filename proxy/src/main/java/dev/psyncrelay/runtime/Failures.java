package dev.psyncrelay.runtime;

import io.netty.channel.ConnectTimeoutException;
import io.netty.handler.ssl.NotSslRecordException;
import io.netty.handler.ssl.SslHandshakeTimeoutException;
import java.io.IOException;
import java.net.SocketTimeoutException;
import java.net.UnknownHostException;
import java.nio.channels.ClosedChannelException;
import java.nio.file.AccessDeniedException;
import java.nio.file.NoSuchFileException;
import java.security.cert.CertPathBuilderException;
import java.security.cert.CertPathValidatorException;
import java.security.cert.CertificateException;
import java.security.cert.CertificateExpiredException;
import java.security.cert.CertificateNotYetValidException;
import java.util.Objects;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import javax.net.ssl.SSLException;

/** Puts an exception into words for an operator. */
public final class Failures {
  /** How Netty's native transport starts a message, as in "recvAddress(..) failed: ". */
  private static final Pattern SYSTEM_CALL = Pattern.compile("^\\w+\\(\\.\\.\\) failed[^:]*: ");

  private static final String RESET = "the other side reset the connection";

  private Failures() {}

  /** The cause in plain words. For a failed link, "it" is the server that the relay dialled. */
  public static String describe(Throwable failure) {
    if (failure instanceof SSLException tls) {
      return describeTls(tls);
    }
    if (failure instanceof IOException io) {
      return describeIo(io);
    }
    return failure.getCause() == null ? message(failure) : describe(failure.getCause());
  }

  /** For a server that took the connection and ended it before its first reply. */
  public static String closedBeforeFirstReply(boolean overTls) {
    return "it closed the connection without a reply; unless it is at maxclients, "
        + (overTls
            ? "check that it is a TLS port and that it trusts the relay's certificate"
            : "it may be a TLS port, which needs tls-replication yes");
  }

  /** Whether the other side closed or reset the connection. */
  public static boolean isHangUp(Throwable failure) {
    return causedBy(failure, ClosedChannelException.class) || describe(failure).equals(RESET);
  }

  private static String describeIo(IOException failure) {
    String message = SYSTEM_CALL.matcher(message(failure)).replaceFirst("");
    if (failure instanceof ClosedChannelException) {
      // This is how Netty marks a close in the middle of a TLS handshake.
      return Stream.of(failure.getSuppressed()).anyMatch(SSLException.class::isInstance)
          ? closedBeforeFirstReply(true)
          : "it was closed meanwhile";
    }
    if (failure instanceof AccessDeniedException) {
      return message + ": permission denied";
    }
    if (failure instanceof NoSuchFileException) {
      return message + ": no such file or directory";
    }
    if (failure instanceof UnknownHostException) {
      return "its name does not resolve";
    }
    if (failure instanceof ConnectTimeoutException || failure instanceof SocketTimeoutException) {
      return "the connection timed out; the host is down, or a firewall drops the packets";
    }
    // Neither transport exposes errno, so the message has to tell.
    if (message.startsWith("Connection refused")) {
      return "connection refused; nothing listens on that port";
    }
    if (message.startsWith("Connection reset") || message.equals("Broken pipe")) {
      return RESET;
    }
    return message;
  }

  private static String describeTls(SSLException failure) {
    // Netty's own message here can quote the bytes that arrived.
    if (failure instanceof NotSslRecordException) {
      return "it answered TLS in plain text; dial its tls-port, or set tls-replication no";
    }
    // A plain Redis port waits for the rest of what it takes for a command.
    if (failure instanceof SslHandshakeTimeoutException) {
      return "no answer to the TLS handshake; if that is a plain port, dial its tls-port or set"
          + " tls-replication no";
    }
    if (causedBy(failure, CertificateExpiredException.class)) {
      return "its certificate has expired";
    }
    if (causedBy(failure, CertificateNotYetValidException.class)) {
      return "its certificate is not valid yet; check the clocks";
    }
    if (message(failure).matches("(?s).*(Algorithm constraints|Certificates do not conform).*")) {
      return "its certificate has a key or a signature that Java rejects as weak (%s)"
          .formatted(SafeText.excerpt(innermostMessage(failure)));
    }
    if (causedBy(failure, CertPathBuilderException.class)
        || causedBy(failure, CertPathValidatorException.class)) {
      return "its certificate is not from a trusted authority; check tls-ca-cert-file";
    }
    String message = SafeText.excerpt(message(failure));
    if (causedBy(failure, CertificateException.class)) {
      return message.matches("No (subject alternative|name matching).*")
          ? "its certificate does not list the name that the relay dialled ("
              + message
              + "); add it there, or set tls-verify-name no"
          : "its certificate cannot be used (" + SafeText.excerpt(innermostMessage(failure)) + ")";
    }
    return message(failure).matches("(?is).*(fatal alert: |_ALERT_).*(certificate|unknown_ca).*")
        ? "it wants a certificate from an authority that it trusts; check tls-cert-file (%s)"
            .formatted(message)
        : "TLS failed: " + message;
  }

  private static boolean causedBy(Throwable failure, Class<? extends Throwable> type) {
    return Stream.iterate(failure, Objects::nonNull, Throwable::getCause)
        .anyMatch(type::isInstance);
  }

  private static String innermostMessage(Throwable failure) {
    return failure.getCause() == null ? message(failure) : innermostMessage(failure.getCause());
  }

  private static String message(Throwable failure) {
    return Objects.requireNonNullElse(failure.getMessage(), failure.getClass().getSimpleName());
  }
}
