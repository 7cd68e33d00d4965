package dev.psyncrelay.deploy;

import static dev.psyncrelay.lab.Await.awaitSame;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.github.dockerjava.api.model.Capability;
import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.Child;
import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.Peer;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.ServerBuild;
import dev.psyncrelay.lab.Writer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.testcontainers.DockerClientFactory;
import org.testcontainers.containers.BindMode;
import org.testcontainers.containers.GenericContainer;
import org.testcontainers.utility.DockerImageName;

/** The image from deploy/Dockerfile, on the host's network, between real servers. */
@AnyServer
class ImageIT extends LabTest {
  /** A first build downloads the base images and every dependency. */
  private static final int BUILD_MINUTES = 15;

  private static final String BUILT_IMAGE = "psync-relay:test";

  @Test
  @Timeout(value = BUILD_MINUTES + 4, unit = TimeUnit.MINUTES)
  void relaysWithNoPrivilegesAndResumesFromItsVolume() throws Exception {
    GenericContainer<?> relay = lab.own(restricted(image()));
    RedisServer master = lab.master("requirepass master-secret", "repl-backlog-size 64mb");
    master.populate(1000, 100);
    int port = lab.freePort();
    int httpPort = lab.freePort();
    relay.setCommand(
        "--bind %s --port %d --http-port %d --replicaof %s --masterauth master-secret"
            .formatted(Peer.HOST, port, httpPort, master.address()));
    relay.start();

    RedisServer leaf = lab.leaf(() -> port);
    Writer writer = lab.writer(master);
    leaf.awaitLinkUp();
    var probe = relay.execInContainer("psync-relay-probe", Peer.HOST + ":" + httpPort + "/readyz");
    assertThat(probe.getExitCode()).as(probe.getStdout()).isZero();
    String manual = "/usr/share/doc/psync-relay/docs/configuration.md";
    assertThat(relay.execInContainer("cat", manual).getStdout()).startsWith("# Configuration");
    assertThat(relay.execInContainer("id", "-u").getStdout()).isEqualTo("10001\n");
    assertThat(relay.execInContainer("cat", "/proc/1/maps").getStdout())
        .contains("native_epoll", "psync-relay.jsa");

    var docker = relay.getDockerClient();
    docker.stopContainerCmd(relay.getContainerId()).withTimeout(30).exec();
    assertThat(relay.getCurrentContainerInfo().getState().getExitCodeLong()).isZero();
    docker.startContainerCmd(relay.getContainerId()).exec();
    writer.awaitBatches(50);
    writer.stop();
    awaitSame(master, leaf);
    assertThat(master.fullSyncs()).isEqualTo(1);
    assertThat(lab.connect(() -> port).info().number("sync_full")).isZero();
  }

  @Test
  @Timeout(value = BUILD_MINUTES + 4, unit = TimeUnit.MINUTES)
  void loadsBoringSslAndZstdWithNowhereToUnpackThem() throws Exception {
    GenericContainer<?> relay = lab.own(restricted(image()));
    assumeTrue(ServerBuild.forMasters().hasTls(), "the server has no TLS");
    Path pem = lab.dir().resolve("identity.pem");
    String request = "openssl req -x509 -nodes -newkey rsa:2048 -subj /CN=localhost";
    lab.run("sh", "-c", request + " -out \"$0\" -keyout \"$0\" && chmod a+r \"$0\"", pem);
    RedisServer master = lab.master();
    master.populate(1000, 100);
    int tlsPort = lab.freePort();
    relay.withFileSystemBind(pem.toString(), "/tls.pem", BindMode.READ_ONLY);
    relay.setCommand(
        "--bind %s --port %d --http-port %d --tls-port %d --replicaof %s --upstream-compression yes"
                .formatted(
                    Peer.HOST,
                    lab.freePort(),
                    lab.freePort(),
                    tlsPort,
                    lab.linkedRelay(master).address())
            + " --tls-cert-file /tls.pem --tls-key-file /tls.pem --tls-auth-clients no");
    relay.start();

    RedisServer leaf =
        lab.leaf(
            () -> tlsPort,
            "tls-replication yes",
            "tls-cert-file " + pem,
            "tls-key-file " + pem,
            "tls-ca-cert-file " + pem);

    awaitSame(master, leaf);
    assertThat(relay.execInContainer("cat", "/proc/1/maps").getStdout())
        .contains("libnetty_tcnative", "libzstd-jni");
    assertThat(relay.getLogs()).doesNotContain("the JDK's TLS", "uncompressed");
  }

  private String image() {
    assumeTrue(DockerClientFactory.instance().isDockerAvailable(), "Docker does not answer");
    String given = System.getProperty("lab.image");
    return given == null ? build() : given;
  }

  private static GenericContainer<?> restricted(String image) {
    GenericContainer<?> container = new GenericContainer<>(DockerImageName.parse(image));
    container.setNetworkMode("host");
    container.withCreateContainerCmdModifier(
        create -> create.getHostConfig().withReadonlyRootfs(true).withCapDrop(Capability.ALL));
    return container;
  }

  /** With Docker's own client, so that .dockerignore means what it does for users. */
  private String build() {
    List<String> argv = new ArrayList<>(List.of(assumeProgram("docker").toString(), "build"));
    argv.addAll(List.of("--network=host", "-f", "deploy/Dockerfile", "-t", BUILT_IMAGE, "."));
    Map.of("lab.buildImage", "BUILD_IMAGE", "lab.runtimeImage", "RUNTIME_IMAGE")
        .forEach(
            (property, argument) -> {
              if (System.getProperty(property) != null) {
                argv.add("--build-arg=" + argument + "=" + System.getProperty(property));
              }
            });
    Child build = lab.spawn(new ProcessBuilder(argv).directory(Lab.projectRoot().toFile()));
    Await.await("the image is built")
        .atMost(Duration.ofMinutes(BUILD_MINUTES))
        .until(() -> !build.isAlive());
    assertThat(build.awaitExit()).as(build.log()).isZero();
    return BUILT_IMAGE;
  }
}
