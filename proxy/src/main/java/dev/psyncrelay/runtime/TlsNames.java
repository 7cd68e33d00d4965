package dev.psyncrelay.runtime;

import io.netty.util.NetUtil;
import java.net.Socket;
import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.stream.Stream;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.X509ExtendedTrustManager;
import org.bouncycastle.asn1.ASN1String;
import org.bouncycastle.asn1.x500.RDN;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.asn1.x500.style.BCStyle;
import org.bouncycastle.asn1.x509.GeneralName;

/**
 * Checks a server's name where the JDK cannot, which is then left to check only the chain. The JDK
 * refuses a name with an underscore, as Docker's often have, without looking at the certificate.
 * And Sentinel names a server by an address, which its certificate may not list.
 */
final class TlsNames extends X509ExtendedTrustManager {
  private final X509ExtendedTrustManager chains;
  private final List<String> otherNames;

  /** A certificate may list one of {@code otherNames} in place of the host that was dialled. */
  TlsNames(X509ExtendedTrustManager chains, List<String> otherNames) {
    this.chains = chains;
    this.otherNames = otherNames;
  }

  @Override
  public void checkServerTrusted(X509Certificate[] chain, String authType, SSLEngine engine)
      throws CertificateException {
    chains.checkServerTrusted(chain, authType, engine);
    String host = engine.getPeerHost();
    List<String> wanted = Stream.concat(Stream.of(host), otherNames.stream()).toList();
    byte[] address = NetUtil.createByteArrayFromIpAddressString(host);
    List<String> names = address == null ? wanted : otherNames;
    boolean listed =
        namesIn(chain[0]).stream()
                .anyMatch(name -> names.stream().anyMatch(each -> matches(name, each)))
            || alternatives(chain[0], GeneralName.iPAddress).stream()
                .anyMatch(
                    each ->
                        address != null
                            && Arrays.equals(
                                address, NetUtil.createByteArrayFromIpAddressString(each)));
    if (!listed) {
      throw new CertificateException("No name matching " + String.join(" or ", wanted) + " found");
    }
  }

  private static List<String> alternatives(X509Certificate certificate, int kind)
      throws CertificateException {
    Collection<List<?>> all = certificate.getSubjectAlternativeNames();
    return all == null
        ? List.of()
        : all.stream()
            .filter(entry -> entry.get(0).equals(kind))
            .map(entry -> String.valueOf(entry.get(1)))
            .toList();
  }

  /** As in the JDK, the common name counts only if there is no alternative DNS name. */
  private static List<String> namesIn(X509Certificate certificate) throws CertificateException {
    List<String> names = alternatives(certificate, GeneralName.dNSName);
    if (!names.isEmpty()) {
      return names;
    }
    RDN[] common =
        X500Name.getInstance(certificate.getSubjectX500Principal().getEncoded())
            .getRDNs(BCStyle.CN);
    return common.length > 0
            && common[common.length - 1].getFirst().getValue() instanceof ASN1String name
        ? List.of(name.getString())
        : List.of();
  }

  /** A wildcard stands for the whole first label, and never for a whole top-level domain. */
  static boolean matches(String name, String host) {
    if (!name.startsWith("*.")) {
      return name.equalsIgnoreCase(host);
    }
    String domain = name.substring(2);
    int dot = host.indexOf('.');
    return dot > 0 && domain.contains(".") && domain.equalsIgnoreCase(host.substring(dot + 1));
  }

  @Override
  public X509Certificate[] getAcceptedIssuers() {
    return chains.getAcceptedIssuers();
  }

  @Override
  public void checkServerTrusted(X509Certificate[] chain, String authType, Socket socket)
      throws CertificateException {
    throw otherUse();
  }

  @Override
  public void checkServerTrusted(X509Certificate[] chain, String authType)
      throws CertificateException {
    throw otherUse();
  }

  @Override
  public void checkClientTrusted(X509Certificate[] chain, String authType, SSLEngine engine)
      throws CertificateException {
    throw otherUse();
  }

  @Override
  public void checkClientTrusted(X509Certificate[] chain, String authType, Socket socket)
      throws CertificateException {
    throw otherUse();
  }

  @Override
  public void checkClientTrusted(X509Certificate[] chain, String authType)
      throws CertificateException {
    throw otherUse();
  }

  private static CertificateException otherUse() {
    return new CertificateException("only a server on an SSLEngine can be checked by name");
  }
}
