package dev.psyncrelay.runtime;

import dev.psyncrelay.config.TlsSettings;
import io.netty.handler.ssl.OpenSsl;
import java.security.cert.Certificate;
import java.security.interfaces.ECPublicKey;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** BoringSSL is several times faster, and the JDK does what BoringSSL cannot. */
public enum TlsEngine {
  JDK,

  /** BoringSSL where the settings allow it, and otherwise the JDK. */
  FASTEST;

  /** Why BoringSSL cannot serve links that involve these certificates; empty if it can. */
  static Optional<String> needsJdk(
      TlsSettings settings, List<String> ciphers, Stream<? extends Certificate> certificates) {
    if (!OpenSsl.isAvailable()) {
      String cause = Failures.describe(OpenSsl.unavailabilityCause());
      return Optional.of("BoringSSL does not load here (" + cause + ")");
    }
    if (!settings.cipherSuites().isEmpty()) {
      return Optional.of("BoringSSL cannot be held to tls-ciphersuites");
    }
    if (!settings.ciphers().isEmpty() && !ciphers.equals(knownToBoringSsl(ciphers))) {
      return Optional.of("BoringSSL lacks a cipher in tls-ciphers");
    }
    return certificates.allMatch(TlsEngine::hasCommonKey)
        ? Optional.empty()
        : Optional.of("a certificate's key is not RSA, P-256 or P-384");
  }

  static List<String> knownToBoringSsl(List<String> ciphers) {
    return ciphers.stream().filter(OpenSsl::isCipherSuiteAvailable).toList();
  }

  static boolean hasCommonKey(Certificate certificate) {
    return certificate.getPublicKey() instanceof ECPublicKey curve
        ? List.of(256, 384).contains(curve.getParams().getOrder().bitLength())
        : certificate.getPublicKey().getAlgorithm().equals("RSA");
  }
}
