package dev.psyncrelay.runtime;

import dev.psyncrelay.config.Endpoint;
import io.netty.buffer.ByteBufAllocator;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslHandler;
import java.util.List;
import javax.net.ssl.SSLException;
import javax.net.ssl.X509ExtendedTrustManager;
import org.jspecify.annotations.Nullable;

/** The client side of the links that the relay opens, on one TLS engine. Immutable. */
final class TlsClient {
  // One context for each kind of check, since a resumed session skips the check.
  private final SslContext byName;
  private final SslContext byUnderscoreName;
  private final SslContext byAddress;

  /** Null with the JDK's public authorities, whose certificates prove nothing but a name. */
  private final @Nullable SslContext byAuthority;

  /** {@code configuredNames} are for {@link #addressHandler}. */
  TlsClient(
      SslContextBuilder builder,
      X509ExtendedTrustManager chains,
      List<String> configuredNames,
      boolean namesAuthorities)
      throws SSLException {
    byName = builder.trustManager(chains).endpointIdentificationAlgorithm("HTTPS").build();
    builder.endpointIdentificationAlgorithm(null);
    byAuthority = namesAuthorities ? builder.build() : null;
    byUnderscoreName = builder.trustManager(new TlsNames(chains, List.of())).build();
    byAddress = builder.trustManager(new TlsNames(chains, configuredNames)).build();
  }

  SslHandler nameHandler(ByteBufAllocator allocator, Endpoint to) {
    // Certificates do not list the dot that ends a fully qualified name.
    String host = to.host().replaceFirst("\\.$", "");
    return (host.contains("_") ? byUnderscoreName : byName).newHandler(allocator, host, to.port());
  }

  /** Accepts a certificate that lists the address, or one of the configured names. */
  SslHandler addressHandler(ByteBufAllocator allocator, Endpoint to) {
    return byAddress.newHandler(allocator, to.host(), to.port());
  }

  SslHandler peerHandler(ByteBufAllocator allocator, Endpoint to) {
    return byAuthority == null
        ? nameHandler(allocator, to)
        : byAuthority.newHandler(allocator, to.host(), to.port());
  }
}
