package dev.psyncrelay.runtime;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;

import dev.psyncrelay.config.ConfigException;
import dev.psyncrelay.config.TextFile;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.StringReader;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PrivateKey;
import java.security.Signature;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.bouncycastle.asn1.pkcs.PrivateKeyInfo;
import org.bouncycastle.jce.provider.BouncyCastleProvider;
import org.bouncycastle.openssl.PEMEncryptedKeyPair;
import org.bouncycastle.openssl.PEMKeyPair;
import org.bouncycastle.openssl.PEMParser;
import org.bouncycastle.openssl.bc.BcPEMDecryptorProvider;
import org.bouncycastle.openssl.jcajce.JceOpenSSLPKCS8DecryptorProviderBuilder;
import org.bouncycastle.operator.OperatorCreationException;
import org.bouncycastle.pkcs.PKCS8EncryptedPrivateKeyInfo;
import org.bouncycastle.pkcs.PKCSException;
import org.bouncycastle.util.encoders.DecoderException;
import org.bouncycastle.util.io.pem.PemObject;
import org.bouncycastle.util.io.pem.PemReader;

/** Reads certificates and keys. Every failure is a {@link ConfigException} naming the directive. */
final class PemFiles {
  private PemFiles() {}

  static List<X509Certificate> certificates(String directive, Path file) {
    try {
      List<X509Certificate> certificates = certificates(file);
      if (certificates.isEmpty()) {
        throw new ConfigException(file + " holds no PEM certificate");
      }
      return certificates;
    } catch (ConfigException e) {
      throw e.at(directive);
    }
  }

  /** The certificates in a folder's files that are named as such or by OpenSSL's hash. */
  static List<X509Certificate> certificatesIn(Path folder) {
    try {
      List<X509Certificate> certificates =
          filesIn(folder).stream().flatMap(file -> certificates(file).stream()).distinct().toList();
      if (certificates.isEmpty()) {
        throw new ConfigException(
            folder + " has no certificate in a *.pem, *.crt or hash-named file");
      }
      return certificates;
    } catch (ConfigException e) {
      throw e.at("tls-ca-cert-dir");
    }
  }

  static List<Path> filesIn(Path folder) {
    try (Stream<Path> entries = Files.list(folder)) {
      return entries
          .filter(
              file ->
                  String.valueOf(file.getFileName()).matches(".*\\.(pem|crt)|[0-9a-f]{8}\\.[0-9]+"))
          .filter(Files::isRegularFile)
          .sorted()
          .toList();
    } catch (IOException e) {
      throw new ConfigException("cannot list " + folder + ": " + TextFile.reason(e));
    } catch (UncheckedIOException e) {
      throw new ConfigException("cannot list " + folder + ": " + e.getMessage());
    }
  }

  /** The key in the file, checked to be the one that the certificate was made for. */
  static PrivateKey keyFor(
      X509Certificate certificate, String directive, Path file, String passphrase) {
    try {
      byte[] encoded = keyInfo(file, passphrase, directive + "-pass").getEncoded();
      String algorithm = certificate.getPublicKey().getAlgorithm();
      String scheme = signatureScheme(algorithm);
      PrivateKey key =
          KeyFactory.getInstance(algorithm).generatePrivate(new PKCS8EncodedKeySpec(encoded));
      requireMatch(scheme, key, certificate);
      return key;
    } catch (GeneralSecurityException | IOException e) {
      throw new ConfigException(
              file
                  + " is not the key of the certificate "
                  + certificate.getSubjectX500Principal()
                  + ", which is the first in its file")
          .at(directive);
    } catch (ConfigException e) {
      throw e.at(directive);
    }
  }

  private static String signatureScheme(String keyAlgorithm) {
    return switch (keyAlgorithm) {
      case "RSA", "RSASSA-PSS" -> "SHA256withRSA";
      case "EC" -> "SHA256withECDSA";
      case "EdDSA", "Ed25519", "Ed448" -> "EdDSA";
      default ->
          throw new ConfigException(keyAlgorithm + " keys are not supported; use RSA, EC or EdDSA");
    };
  }

  private static void requireMatch(String scheme, PrivateKey key, X509Certificate certificate)
      throws GeneralSecurityException {
    byte[] sample = "psync-relay".getBytes(UTF_8);
    Signature signature = Signature.getInstance(scheme);
    signature.initSign(key);
    signature.update(sample);
    byte[] signed = signature.sign();
    signature.initVerify(certificate.getPublicKey());
    signature.update(sample);
    if (!signature.verify(signed)) {
      throw new GeneralSecurityException("the signature does not verify");
    }
  }

  private static PrivateKeyInfo keyInfo(Path file, String passphrase, String passDirective) {
    for (Object block : blocks(file)) {
      if (block instanceof PrivateKeyInfo pkcs8) {
        return pkcs8;
      }
      if (block instanceof PEMKeyPair traditional) {
        return traditional.getPrivateKeyInfo();
      }
      if (block instanceof PKCS8EncryptedPrivateKeyInfo || block instanceof PEMEncryptedKeyPair) {
        if (passphrase.isEmpty()) {
          throw new ConfigException(file + " is encrypted; set " + passDirective);
        }
        try {
          return decrypt(block, passphrase);
        } catch (IOException | OperatorCreationException | PKCSException | RuntimeException e) {
          throw new ConfigException(passDirective + " does not decrypt " + file);
        }
      }
    }
    throw new ConfigException(file + " holds no PEM private key");
  }

  private static PrivateKeyInfo decrypt(Object block, String passphrase)
      throws IOException, OperatorCreationException, PKCSException {
    if (block instanceof PEMEncryptedKeyPair traditional) {
      // This decryptor takes each char as one byte, and OpenSSL used the UTF-8 bytes.
      char[] bytes = new String(passphrase.getBytes(UTF_8), ISO_8859_1).toCharArray();
      return traditional.decryptKeyPair(new BcPEMDecryptorProvider(bytes)).getPrivateKeyInfo();
    }
    var decryptor =
        new JceOpenSSLPKCS8DecryptorProviderBuilder().setProvider(new BouncyCastleProvider());
    return ((PKCS8EncryptedPrivateKeyInfo) block)
        .decryptPrivateKeyInfo(decryptor.build(passphrase.toCharArray()));
  }

  private static List<X509Certificate> certificates(Path file) {
    List<X509Certificate> certificates = new ArrayList<>();
    // The JDK reads them, because it has to use them and says why it cannot.
    try (var reader = new PemReader(new StringReader(text(file)))) {
      for (PemObject block = reader.readPemObject();
          block != null;
          block = reader.readPemObject()) {
        if (block.getType().matches("(X509 )?CERTIFICATE")) {
          certificates.add(certificate(file, block.getContent()));
        }
      }
    } catch (IOException | DecoderException e) {
      throw damaged(file);
    }
    return certificates;
  }

  private static X509Certificate certificate(Path file, byte[] encoded) {
    try {
      return (X509Certificate)
          CertificateFactory.getInstance("X.509")
              .generateCertificate(new ByteArrayInputStream(encoded));
    } catch (CertificateException e) {
      String cause = String.valueOf(e.getMessage());
      throw new ConfigException(
          file
              + " holds a certificate that Java cannot use: "
              + cause
              + (cause.contains("Empty issuer")
                  ? ". Give the issuer a subject, such as a common name"
                  : ""));
    }
  }

  private static String text(Path file) {
    return TextFile.read(file).lines().stream().map(String::strip).collect(joining("\n"));
  }

  private static ConfigException damaged(Path file) {
    return new ConfigException(file + " is damaged or cut short: it is not whole PEM");
  }

  private static List<Object> blocks(Path file) {
    String text = text(file);
    List<Object> blocks = new ArrayList<>();
    try (var parser = new PEMParser(new StringReader(text))) {
      for (Object block = parser.readObject(); block != null; block = parser.readObject()) {
        blocks.add(block);
      }
    } catch (IOException | RuntimeException e) {
      // Bouncy Castle reports bad Base64 and bad ASN.1 with several unchecked exceptions.
      throw damaged(file);
    }
    return blocks;
  }
}
