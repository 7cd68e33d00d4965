package dev.psyncrelay.runtime;

import static io.netty.buffer.ByteBufAllocator.DEFAULT;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.psyncrelay.config.ConfigException;
import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.runtime.SelfSigned.KeyFormat;
import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.handler.ssl.OpenSslEngine;
import io.netty.handler.ssl.SslHandler;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLSession;
import org.bouncycastle.asn1.ASN1Sequence;
import org.bouncycastle.asn1.DERSequence;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

class TlsTest {
  private static final Endpoint LOCALHOST = new Endpoint("localhost", 1);
  private static SelfSigned first;
  private static SelfSigned second;
  private static SelfSigned stranger;

  @TempDir Path dir;

  @BeforeAll
  static void makeCertificates() throws Exception {
    first = SelfSigned.create("EC", "first");
    second = SelfSigned.create("RSA", "second");
    stranger = SelfSigned.create("EC", "stranger");
  }

  /** Laid out as Kubernetes mounts a Secret: behind a link to a folder. */
  @BeforeEach
  void writeFiles() throws Exception {
    Files.writeString(dir.resolve("ca.crt"), first.certificatePem() + second.certificatePem());
    Files.createSymbolicLink(dir.resolve("live"), folderWith(first));
    Files.createSymbolicLink(dir.resolve("stranger"), folderWith(stranger));
  }

  @Test
  void isAbsentWhenOff() {
    try (var tls = new Tls(new LiveSettings(Settings.of("tls-cert-file missing")))) {
      assertThat(tls.clientHandler(DEFAULT, LOCALHOST, TlsEngine.JDK)).isNull();
      assertThat(tls.peerHandler(DEFAULT, new Endpoint("localhost", 1), TlsEngine.JDK)).isNull();
    }
  }

  @ParameterizedTest
  @EnumSource
  void readsEveryKeyFormat(KeyFormat format) throws Exception {
    for (SelfSigned own : List.of(first, second)) {
      Files.writeString(
          dir.resolve("live/crt"), "\uFEFFnote\n" + own.certificatePem().replace("\n", " \r\n"));
      Files.writeString(dir.resolve("live/key"), own.keyPem(format));
      assertThat(connect("tls-key-file-pass " + SelfSigned.PASSPHRASE).getPeerPrincipal().getName())
          .isEqualTo(own.certificate().getSubject().toString());
    }
  }

  @Test
  void checksTheServersNameAndAuthority() {
    var contexts = contexts();
    assertThatThrownBy(
            () ->
                handshake(
                    contexts.client.nameHandler(DEFAULT, new Endpoint("other", 1)),
                    contexts.serverHandler(DEFAULT, "client")))
        .hasMessageContaining("matching other")
        .extracting(Failures::describe)
        .asString()
        .startsWith("its certificate does not list the name");
    assertThatThrownBy(
            () ->
                connect(
                    "tls-cert-file DIR/stranger/crt",
                    "tls-key-file DIR/stranger/key",
                    "tls-auth-clients no"))
        .extracting(Failures::describe)
        .asString()
        .contains("not from a trusted authority", "tls-ca-cert-file");
  }

  @Test
  void explainsAServerThatDoesNotSpeakTls() {
    assertThat(
            handshakeFailure(
                end ->
                    end.pipeline()
                        .fireChannelRead(Unpooled.copiedBuffer("-ERR hunter2\r\n", UTF_8))))
        .startsWith("it answered TLS in plain text");
    assertThat(handshakeFailure(end -> end.pipeline().fireChannelInactive()))
        .contains("check that it is a TLS port");
    assertThat(
            handshakeFailure(
                end -> {
                  end.advanceTimeBy(1, TimeUnit.MINUTES);
                  end.runScheduledPendingTasks();
                }))
        .startsWith("no answer to the TLS handshake");
  }

  private String handshakeFailure(Consumer<EmbeddedChannel> server) {
    SslHandler client = contexts().client.nameHandler(DEFAULT, LOCALHOST);
    var end = new EmbeddedChannel(client);
    server.accept(end);
    end.releaseOutbound();
    return Failures.describe(client.handshakeFuture().cause());
  }

  @Test
  void aPeerNeedsTheAuthorityButNoName() {
    try (var tls = new Tls(new LiveSettings(settings("tls-replication no")))) {
      SSLSession session =
          handshake(
              tls.peerHandler(DEFAULT, new Endpoint("127.0.0.9", 1), TlsEngine.JDK),
              tls.serverHandler(DEFAULT, "client"));
      assertThat(session.getLocalPrincipal().getName()).isEqualTo("CN=first");
      var other = contexts("tls-cert-file DIR/stranger/crt", "tls-key-file DIR/stranger/key");
      assertThatThrownBy(
              () ->
                  handshake(
                      tls.peerHandler(DEFAULT, new Endpoint("127.0.0.9", 2), TlsEngine.JDK),
                      other.serverHandler(DEFAULT, "client")))
          .hasMessageContaining("certification path");
    }
  }

  @Test
  void aPeerNeedsItsNameWhenAnyPublicAuthorityIsTrusted() {
    SslHandler handler =
        contexts("tls-ca-cert-file ''", "tls-auth-clients no")
            .client
            .peerHandler(DEFAULT, LOCALHOST);
    assertThat(handler.engine().getSSLParameters().getEndpointIdentificationAlgorithm())
        .isEqualTo("HTTPS");
  }

  @ParameterizedTest
  @CsvSource({
    "x, stack_redis, stack_redis, true",
    "x, stack_redis.test, Stack_Redis.test., true",
    "x, master.test, master.test., true",
    "x, *.example.test, stack_redis.example.test, true",
    "stack_redis, , stack_redis, true",
    "stack_redis, localhost, stack_redis, false",
    "x, stack_redis, other_redis, false",
    "x, *.example.test, a.stack_redis.example.test, false",
    "x, *.test, stack_redis.test, false"
  })
  void checksNamesThatTheJdkRefuses(String common, String listed, String dialled, boolean accepted)
      throws Exception {
    SelfSigned own = SelfSigned.create("EC", common, listed);
    Files.writeString(dir.resolve("live/crt"), own.certificatePem());
    Files.writeString(dir.resolve("live/key"), own.keyPem(KeyFormat.PKCS8));
    var to = new Endpoint(dialled, 1);
    var untrusted = contexts();
    assertThatThrownBy(
            () ->
                handshake(
                    untrusted.client.nameHandler(DEFAULT, to),
                    untrusted.serverHandler(DEFAULT, "client")))
        .hasMessageContaining("PKIX");
    var contexts = contexts("tls-ca-cert-file DIR/live/crt");
    SslHandler client = contexts.client.nameHandler(DEFAULT, to);
    SslHandler server = contexts.serverHandler(DEFAULT, "client");
    if (accepted) {
      assertThat(handshake(client, server).getPeerPrincipal().getName()).isEqualTo("CN=" + common);
    } else {
      assertThatThrownBy(() -> handshake(client, server)).hasMessageContaining("No name matching");
    }
  }

  @ParameterizedTest
  @CsvSource({"yes, false", "optional, true", "no, true"})
  void aClientWithNoCertificate(String authClients, boolean accepted) throws Exception {
    SslHandler server =
        contexts("tls-auth-clients " + authClients).serverHandler(DEFAULT, "client");
    SslHandler client =
        contexts("tls-port 0", "tls-cert-file ''", "tls-key-file ''")
            .client
            .nameHandler(DEFAULT, LOCALHOST);
    if (accepted) {
      assertThat(handshake(client, server).getLocalCertificates()).isNull();
    } else {
      assertThatThrownBy(() -> handshake(client, server)).hasCauseInstanceOf(SSLException.class);
    }
  }

  @Test
  void aClientCertificateMustBeTrusted() throws Exception {
    Path own = folderWith(second);
    SSLSession session =
        connect("tls-client-cert-file '" + own + "/crt'", "tls-client-key-file '" + own + "/key'");
    assertThat(session.getLocalPrincipal().getName()).isEqualTo("CN=second");
    assertThatThrownBy(
            () ->
                connect(
                    "tls-client-cert-file DIR/stranger/crt",
                    "tls-client-key-file DIR/stranger/key"))
        .hasCauseInstanceOf(SSLException.class);
  }

  @ParameterizedTest
  @EnabledOnOs(OS.LINUX)
  @CsvSource({
    "tls-auth-clients yes,",
    "tls-ciphers ECDHE-ECDSA-AES256-GCM-SHA384,",
    "tls-ciphers ECDHE-ECDSA-AES256-SHA384, lacks a cipher",
    "tls-ciphersuites TLS_AES_256_GCM_SHA384, tls-ciphersuites"
  })
  void theJdkServesOnlyWhatBoringSslCannot(String line, String why) {
    TlsContexts contexts = contexts(line);
    SslHandler server = contexts.serverHandler(DEFAULT, "client");
    assertThat(server.engine() instanceof OpenSslEngine).isEqualTo(why == null);
    assertThat(contexts.server.slowBecause.orElse("")).contains(why == null ? "" : why);
    handshake(contexts.client.nameHandler(DEFAULT, LOCALHOST), server);
  }

  @ParameterizedTest
  @EnabledOnOs(OS.LINUX)
  @CsvSource({
    "localhost, replicaof other 1, live, true",
    "localhost, replicaof other 1, stranger, false",
    "other, replicaof other 1, live, false",
    "other_name, replicaof other 1, live, false",
    "127.0.0.9, replicaof localhost 1, live, true",
    "127.0.0.9, replicaof localhost 1, stranger, false",
    "127.0.0.9, replicaof other 1, live, false",
    "127.0.0.9, replicaof 127.0.0.9 1, live, false",
    "other, tls-verify-name no, live, true",
    "other, tls-verify-name no, stranger, false"
  })
  void boringSslChecksAServerAsTheJdkDoes(
      String dialled, String line, String serverFolder, boolean accepted) throws Exception {
    String files = " DIR/" + serverFolder;
    var theirs = contexts("tls-cert-file" + files + "/crt", "tls-key-file" + files + "/key");
    try (var tls = new Tls(new LiveSettings(settings(line)))) {
      SslHandler client = tls.clientHandler(DEFAULT, new Endpoint(dialled, 1), TlsEngine.FASTEST);
      SslHandler server = theirs.serverHandler(DEFAULT, "client");
      assertThat(client.engine()).isInstanceOf(OpenSslEngine.class);
      if (accepted) {
        assertThat(handshake(client, server).getPeerPrincipal().getName()).isEqualTo("CN=first");
      } else {
        assertThatThrownBy(() -> handshake(client, server))
            .extracting(Failures::describe)
            .asString()
            .startsWith("its certificate");
      }
    }
  }

  @Test
  void prefersTheCheapestCipher() {
    assertThat(connect().getCipherSuite()).isEqualTo("TLS_AES_128_GCM_SHA256");
    assertThat(connect("tls-protocols TLSv1.2").getCipherSuite()).contains("AES_128_GCM");
  }

  @Test
  void honoursProtocolsCiphersAndAFolderOfAuthorities() {
    assertThat(
            connect("tls-protocols TLSv1.2", "tls-ciphers ECDHE-ECDSA-AES256-GCM-SHA384")
                .getCipherSuite())
        .isEqualTo("TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384");
    assertThat(
            connect(
                    "tls-ca-cert-file ''",
                    "tls-ca-cert-dir DIR/",
                    "tls-ciphersuites TLS_CHACHA20_POLY1305_SHA256")
                .getCipherSuite())
        .isEqualTo("TLS_CHACHA20_POLY1305_SHA256");
  }

  @ParameterizedTest
  @CsvSource({
    "tls-key-file DIR/stranger/key, is not the key of the certificate CN=first",
    "tls-key-file DIR/ca.crt, holds no PEM private key",
    "tls-cert-file DIR/live/key, holds no PEM certificate",
    "tls-cert-file DIR/missing, no such file",
    "tls-client-key-file DIR/live/key, go together",
    "tls-ca-cert-file \"\", set tls-auth-clients no",
    "tls-ca-cert-dir DIR/live, has no certificate",
    "tls-ciphers HIGH:!aNULL, tls-ciphers: 'HIGH' is not a cipher",
    "tls-ciphersuites ECDHE-RSA-AES256-GCM-SHA384, is not a cipher"
  })
  void saysWhatIsWrong(String line, String cause) {
    assertThatThrownBy(() -> contexts(line))
        .isInstanceOf(ConfigException.class)
        .hasMessageContaining(cause);
  }

  @Test
  void eachKeyIsOpenedByThePassphraseInItsFile() throws Exception {
    Files.writeString(dir.resolve("live/key"), first.keyPem(KeyFormat.PKCS8_AES));
    Files.writeString(dir.resolve("client.key"), second.keyPem(KeyFormat.PKCS8_AES));
    Files.writeString(dir.resolve("client.crt"), second.certificatePem());
    Files.writeString(dir.resolve("passphrase"), SelfSigned.PASSPHRASE);

    SSLSession session =
        connect(
            "tls-key-file-pass-file DIR/passphrase",
            "tls-client-cert-file DIR/client.crt",
            "tls-client-key-file DIR/client.key",
            "tls-client-key-file-pass-file DIR/passphrase");

    assertThat(session.getPeerPrincipal().getName()).isEqualTo("CN=first");
    assertThat(session.getLocalPrincipal().getName()).isEqualTo("CN=second");
  }

  @Test
  void saysWhenThePassphraseIsMissingOrWrong() throws Exception {
    Files.writeString(dir.resolve("live/key"), first.keyPem(KeyFormat.PKCS8_AES));
    assertThatThrownBy(this::contexts).hasMessageEndingWith("is encrypted; set tls-key-file-pass");
    assertThatThrownBy(() -> contexts("tls-key-file-pass hunter3"))
        .hasMessageContaining("does not decrypt")
        .hasMessageNotContaining("hunter");
  }

  @Test
  void followsASwappedLinkByItself() throws Exception {
    try (var tls = new Tls(new LiveSettings(settings()))) {
      Files.move(
          Files.createSymbolicLink(dir.resolve("next"), folderWith(second)),
          dir.resolve("live"),
          ATOMIC_MOVE);
      await()
          .until(
              () ->
                  handshake(
                          tls.clientHandler(DEFAULT, LOCALHOST, TlsEngine.JDK),
                          tls.serverHandler(DEFAULT, "client"))
                      .getPeerPrincipal()
                      .getName(),
              "CN=second"::equals);
    }
  }

  @Test
  void keepsTheOldFilesUntilARenewalIsWhole() throws Exception {
    try (var renewal = new TlsRenewal(settings().tls(), List.of())) {
      TlsContexts old = renewal.current();
      for (String text :
          List.of("", second.certificatePem().substring(0, 300), second.certificatePem())) {
        Files.writeString(dir.resolve("live/crt"), text);
        renewal.check();
        assertThat(renewal.current()).isSameAs(old);
      }
      Files.writeString(dir.resolve("live/key"), second.keyPem(KeyFormat.PKCS8));
      renewal.check();
      SSLSession session =
          handshake(
              old.client.nameHandler(DEFAULT, LOCALHOST),
              renewal.current().serverHandler(DEFAULT, "client"));
      assertThat(session.getPeerPrincipal().getName()).isEqualTo("CN=second");
    }
  }

  private Path folderWith(SelfSigned own) throws Exception {
    Path folder = Files.createTempDirectory(dir, "secret");
    Files.writeString(folder.resolve("crt"), own.certificatePem());
    Files.writeString(folder.resolve("key"), own.keyPem(KeyFormat.PKCS8));
    return folder;
  }

  private Settings settings(String... more) {
    List<String> lines =
        new ArrayList<>(
            List.of(
                "tls-port 1",
                "tls-replication yes",
                "tls-cert-file DIR/live/crt",
                "tls-key-file DIR/live/key",
                "tls-ca-cert-file DIR/ca.crt"));
    lines.addAll(List.of(more));
    lines.replaceAll(
        line -> line.contains("DIR/") ? line.replace("DIR/", "'" + dir + "/") + "'" : line);
    return Settings.of(lines.toArray(String[]::new));
  }

  private TlsContexts contexts(String... more) {
    return new TlsContexts(settings(more).tls());
  }

  private SSLSession connect(String... more) {
    TlsContexts contexts = contexts(more);
    return handshake(
        contexts.client.nameHandler(DEFAULT, LOCALHOST), contexts.serverHandler(DEFAULT, "client"));
  }

  /** The client's session, once both ends have finished. */
  private static SSLSession handshake(SslHandler client, SslHandler server) {
    var clientEnd = new EmbeddedChannel(client);
    var serverEnd = new EmbeddedChannel(server);
    try {
      while (!clientEnd.outboundMessages().isEmpty()) {
        deliver(clientEnd, serverEnd);
        deliver(serverEnd, clientEnd);
      }
      assertThat(client.handshakeFuture().isSuccess() && server.handshakeFuture().isSuccess())
          .isTrue();
      return client.engine().getSession();
    } finally {
      clientEnd.finishAndReleaseAll();
      serverEnd.finishAndReleaseAll();
    }
  }

  private static void deliver(EmbeddedChannel from, EmbeddedChannel to) {
    for (Object bytes = from.readOutbound(); bytes != null; bytes = from.readOutbound()) {
      to.writeInbound(bytes);
    }
  }

  @ParameterizedTest
  @CsvSource({
    "replicaof localhost 1, loglevel notice, 127.0.0.9, true",
    "snapshot-source localhost 1, loglevel notice, 127.0.0.9, true",
    "sentinel-monitor main localhost. 1, loglevel notice, ::1, true",
    "replicaof other 1, loglevel notice, 127.0.0.9, false",
    "replicaof localhost 1, loglevel notice, other, false",
    "replicaof 127.0.0.9 1, snapshot-source localhost 1, 127.0.0.9, false",
    "replicaof other 1, tls-verify-name no, other, true"
  })
  void aServerAtANewAddressMayProveItselfByAConfiguredName(
      String one, String two, String dialled, boolean accepted) throws Exception {
    try (var tls = new Tls(new LiveSettings(settings(one, two)))) {
      SslHandler client = tls.clientHandler(DEFAULT, new Endpoint(dialled, 1), TlsEngine.JDK);
      SslHandler server = tls.serverHandler(DEFAULT, "client");
      if (accepted) {
        assertThat(handshake(client, server).getPeerPrincipal().getName()).isEqualTo("CN=first");
      } else {
        assertThatThrownBy(() -> handshake(client, server))
            .extracting(Failures::describe)
            .asString()
            .contains("does not list the name", "tls-verify-name");
      }
    }
  }

  @ParameterizedTest
  @CsvSource({"yes", "no"})
  void aServerAtANewAddressAlwaysNeedsTheAuthority(String verifyName) {
    var other = contexts("tls-cert-file DIR/stranger/crt", "tls-key-file DIR/stranger/key");
    try (var tls =
        new Tls(
            new LiveSettings(settings("replicaof localhost 1", "tls-verify-name " + verifyName)))) {
      assertThatThrownBy(
              () ->
                  handshake(
                      tls.clientHandler(DEFAULT, new Endpoint("127.0.0.9", 1), TlsEngine.JDK),
                      other.serverHandler(DEFAULT, "client")))
          .hasMessageContaining("certification path");
    }
  }

  @Test
  void namesAreAlwaysCheckedUnderPublicAuthorities() {
    assertThatThrownBy(() -> settings("tls-verify-name no", "tls-ca-cert-file ''"))
        .hasMessageContaining("any certificate from a public authority");
  }

  @Test
  void aRewriteKeepsTheNameThatTheMastersCertificateLists() throws Exception {
    Path file =
        Files.writeString(
            dir.resolve("relay.conf"), "tls-replication yes\nreplicaof localhost 1\n");
    LiveSettings live = LiveSettings.load(List.of(file.toString()));
    live.setReplicaOf(new Endpoint("127.0.0.9", 2));
    live.rewrite();
    assertThat(live.configuredUpstream()).isEqualTo(LOCALHOST);
    assertThat(file).content().contains("replicaof localhost 1");

    live.setReplicaOf(new Endpoint("other", 2));
    live.rewrite();
    assertThat(file).content().contains("replicaof other 2");
  }

  @Test
  void aCertificateWithNoIssuerIsRefusedForThat() throws Exception {
    byte[] encoded = first.certificate().getEncoded();
    var whole = ASN1Sequence.getInstance(encoded).toArray();
    var signed = ASN1Sequence.getInstance(whole[0]).toArray();
    // The issuer follows the version, the serial number and the algorithm.
    signed[3] = new DERSequence();
    whole[0] = new DERSequence(signed);
    Files.writeString(
        dir.resolve("ca.crt"),
        "-----BEGIN CERTIFICATE-----\n"
            + Base64.getMimeEncoder().encodeToString(new DERSequence(whole).getEncoded())
            + "\n-----END CERTIFICATE-----\n");
    assertThatThrownBy(() -> contexts())
        .hasMessageContainingAll("tls-ca-cert-file", "Empty issuer", "common name");
  }
}
