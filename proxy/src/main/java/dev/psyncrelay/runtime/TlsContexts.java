package dev.psyncrelay.runtime;

import dev.psyncrelay.config.ConfigException;
import dev.psyncrelay.config.TlsSettings;
import dev.psyncrelay.config.TlsSettings.AuthClients;
import dev.psyncrelay.config.TlsSettings.Identity;
import io.netty.buffer.ByteBufAllocator;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.SslProvider;
import io.netty.handler.ssl.util.BouncyCastleUtil;
import java.io.IOException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.Provider;
import java.security.Security;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.TrustManagerFactory;
import javax.net.ssl.X509ExtendedTrustManager;
import javax.net.ssl.X509KeyManager;
import org.jspecify.annotations.Nullable;

/** The TLS contexts made from one reading of the PEM files. Immutable. */
final class TlsContexts {
  /** The JDK's default is 20,480 sessions, which a small heap cannot hold. */
  private static final int CACHED_SESSIONS = 256;

  private static final String KEY_ALIAS = "key";

  static {
    // Netty reads a sample key as it starts, and for that builds Bouncy Castle's provider unless
    // one is registered. Those 500 classes take 6 MiB. With an empty provider, it uses the JDK's.
    boolean added = Security.addProvider(new Provider("BC", "0", "empty") {}) >= 0;
    var unused = BouncyCastleUtil.isBcProvAvailable();
    if (added) {
      Security.removeProvider("BC");
    }
  }

  final @Nullable TlsServer server;

  final TlsClient client;
  final TlsClient fastestClient;

  TlsContexts(TlsSettings settings) {
    this(settings, List.of());
  }

  /**
   * Throws {@link ConfigException} if the settings or the files cannot be used.
   *
   * @param configuredNames for {@link TlsClient#addressHandler}
   */
  TlsContexts(TlsSettings settings, List<String> configuredNames) {
    try {
      List<String> ciphers = TlsCiphers.select(settings);
      List<X509Certificate> authorities = authorities(settings);
      TrustManagerFactory trust = trust(settings, authorities);
      KeyManagerFactory serverKeys = keys("tls-", settings.server());
      KeyManagerFactory clientKeys = keys("tls-client-", settings.client());
      server = settings.port() == 0 ? null : server(settings, serverKeys, authorities, ciphers);
      KeyManagerFactory keys = clientKeys != null ? clientKeys : serverKeys;
      var chains = (X509ExtendedTrustManager) trust.getTrustManagers()[0];
      SslContextBuilder builder =
          SslContextBuilder.forClient()
              .protocols(settings.protocols())
              .sessionCacheSize(CACHED_SESSIONS)
              .keyManager(keys);
      boolean named = namesAuthorities(settings);
      builder.sslProvider(SslProvider.JDK).ciphers(ciphers);
      client = new TlsClient(builder, chains, configuredNames, named);
      Stream<X509Certificate> known =
          Stream.concat(
              Stream.ofNullable(keys).map(TlsContexts::certificate), authorities.stream());
      if (settings.replication() && TlsEngine.needsJdk(settings, ciphers, known).isEmpty()) {
        builder.sslProvider(SslProvider.OPENSSL).ciphers(TlsEngine.knownToBoringSsl(ciphers));
        fastestClient = new TlsClient(builder, chains, configuredNames, named);
      } else {
        fastestClient = client;
      }
    } catch (GeneralSecurityException | IOException e) {
      throw new ConfigException("cannot set up TLS: " + e.getMessage());
    }
  }

  SslHandler serverHandler(ByteBufAllocator allocator, String clientHost) {
    if (server == null) {
      throw new IllegalStateException("tls-port is off");
    }
    return server.newHandler(allocator, clientHost);
  }

  private static TlsServer server(
      TlsSettings settings,
      @Nullable KeyManagerFactory keys,
      List<X509Certificate> authorities,
      List<String> ciphers)
      throws GeneralSecurityException, IOException {
    if (keys == null) {
      throw new ConfigException("tls-port needs tls-cert-file and tls-key-file");
    }
    // Without this, any certificate from a public authority would let a client in.
    if (settings.authClients() != AuthClients.NO && !namesAuthorities(settings)) {
      throw new ConfigException(
          "checking client certificates needs tls-ca-cert-file or tls-ca-cert-dir;"
              + " set one, or set tls-auth-clients no");
    }
    SslContextBuilder builder =
        SslContextBuilder.forServer(keys)
            .protocols(settings.protocols())
            .sessionCacheSize(CACHED_SESSIONS)
            .trustManager(trust(settings, authorities))
            .clientAuth(
                switch (settings.authClients()) {
                  case YES -> ClientAuth.REQUIRE;
                  case OPTIONAL -> ClientAuth.OPTIONAL;
                  case NO -> ClientAuth.NONE;
                });
    return new TlsServer(builder, settings, ciphers, certificate(keys), authorities);
  }

  private static boolean namesAuthorities(TlsSettings settings) {
    return settings.caCertFile() != null || settings.caCertDir() != null;
  }

  private static List<X509Certificate> authorities(TlsSettings settings) {
    List<X509Certificate> authorities = new ArrayList<>();
    if (settings.caCertFile() != null) {
      authorities.addAll(PemFiles.certificates("tls-ca-cert-file", settings.caCertFile()));
    }
    if (settings.caCertDir() != null) {
      authorities.addAll(PemFiles.certificatesIn(settings.caCertDir()));
    }
    return authorities;
  }

  /** The named authorities, or the JDK's own when none is named. */
  private static TrustManagerFactory trust(TlsSettings settings, List<X509Certificate> authorities)
      throws GeneralSecurityException, IOException {
    KeyStore store = emptyStore();
    for (int i = 0; i < authorities.size(); i++) {
      store.setCertificateEntry("authority-" + i, authorities.get(i));
    }
    var factory = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
    factory.init(namesAuthorities(settings) ? store : null);
    return factory;
  }

  private static @Nullable KeyManagerFactory keys(String prefix, Identity identity)
      throws GeneralSecurityException, IOException {
    Path certFile = identity.certFile();
    Path keyFile = identity.keyFile();
    if (certFile == null && keyFile == null) {
      return null;
    }
    if (certFile == null || keyFile == null) {
      throw new ConfigException(
          prefix + "cert-file and " + prefix + "key-file go together; set both");
    }
    List<X509Certificate> chain = PemFiles.certificates(prefix + "cert-file", certFile);
    var key = PemFiles.keyFor(chain.get(0), prefix + "key-file", keyFile, identity.passphrase());
    char[] noPassword = {};
    KeyStore store = emptyStore();
    store.setKeyEntry(KEY_ALIAS, key, noPassword, chain.toArray(X509Certificate[]::new));
    var factory = KeyManagerFactory.getInstance("SunX509");
    factory.init(store, noPassword);
    return factory;
  }

  private static X509Certificate certificate(KeyManagerFactory keys) {
    return ((X509KeyManager) keys.getKeyManagers()[0]).getCertificateChain(KEY_ALIAS)[0];
  }

  /** JKS, since PKCS12 would spend 10,000 hash rounds on a key that never leaves memory. */
  private static KeyStore emptyStore() throws GeneralSecurityException, IOException {
    KeyStore store = KeyStore.getInstance("JKS");
    store.load(null, null);
    return store;
  }
}
