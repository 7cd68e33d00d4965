package dev.psyncrelay.runtime;

import dev.psyncrelay.config.TlsSettings;
import dev.psyncrelay.config.TlsSettings.AuthClients;
import io.netty.buffer.ByteBufAllocator;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.SslProvider;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLPeerUnverifiedException;
import org.jspecify.annotations.Nullable;

/**
 * The server side of {@code tls-port}, where every byte is encrypted once for each leaf. Any
 * thread.
 */
final class TlsServer {
  private static final int MAX_REMEMBERED_HOSTS = 4096;

  /** BoringSSL's words when the client may have a key or ciphers that only the JDK takes. */
  private static final Pattern MISMATCH =
      Pattern.compile("PEER_DID_NOT_RETURN_A_CERTIFICATE|NO_SHARED_|NO_COMMON_");

  /** Why the JDK serves every client. */
  final Optional<String> slowBecause;

  private final SslContext jdk;
  private final @Nullable SslContext boringSsl;

  /** The next connection from each of these gets the JDK. A replica retries within a second. */
  private final Set<String> hostsForJdk = ConcurrentHashMap.newKeySet();

  TlsServer(
      SslContextBuilder builder,
      TlsSettings settings,
      List<String> ciphers,
      X509Certificate own,
      List<X509Certificate> authorities)
      throws SSLException {
    jdk = builder.sslProvider(SslProvider.JDK).ciphers(ciphers).build();
    // The clients' keys are not known yet, but are usually of their authority's kind.
    Stream<X509Certificate> ofClients =
        settings.authClients() == AuthClients.NO ? Stream.empty() : authorities.stream();
    slowBecause = TlsEngine.needsJdk(settings, ciphers, Stream.concat(Stream.of(own), ofClients));
    boringSsl =
        slowBecause.isPresent()
            ? null
            : builder
                .sslProvider(SslProvider.OPENSSL)
                .ciphers(TlsEngine.knownToBoringSsl(ciphers))
                .build();
  }

  SslHandler newHandler(ByteBufAllocator allocator, String clientHost) {
    SslContext context = boringSsl == null || hostsForJdk.remove(clientHost) ? jdk : boringSsl;
    SslHandler handler = context.newHandler(allocator);
    // Encrypts each write into one buffer, and never merges writes, which leaves share.
    handler.setWrapDataSize(0);
    handler
        .handshakeFuture()
        .addListener(
            done -> {
              if (boringSsl != null && showsNeedForJdk(handler, done.cause())) {
                if (hostsForJdk.size() >= MAX_REMEMBERED_HOSTS) {
                  hostsForJdk.clear();
                }
                hostsForJdk.add(clientHost);
              }
            });
    return handler;
  }

  private static boolean showsNeedForJdk(SslHandler handler, @Nullable Throwable failure) {
    if (failure != null) {
      return MISMATCH.matcher(String.valueOf(failure.getMessage())).find();
    }
    try {
      return !TlsEngine.hasCommonKey(handler.engine().getSession().getPeerCertificates()[0]);
    } catch (SSLPeerUnverifiedException e) {
      return false;
    }
  }
}
