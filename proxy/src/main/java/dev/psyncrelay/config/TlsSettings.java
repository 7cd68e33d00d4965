package dev.psyncrelay.config;

import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The tls-* directives. An empty list of ciphers means the JDK's choice. */
public record TlsSettings(
    int port,
    boolean replication,
    Identity server,
    Identity client,
    @Nullable Path caCertFile,
    @Nullable Path caCertDir,
    AuthClients authClients,
    List<String> protocols,
    List<String> ciphers,
    List<String> cipherSuites) {

  /** Whether the TLS port asks for a client certificate. */
  public enum AuthClients {
    YES,
    NO,
    OPTIONAL
  }

  /** A certificate chain and its key. An empty passphrase means none. */
  public record Identity(@Nullable Path certFile, @Nullable Path keyFile, String passphrase) {
    @Override
    public String toString() {
      return certFile + " with " + keyFile;
    }
  }

  public boolean enabled() {
    return port != 0 || replication;
  }
}
