package dev.psyncrelay.lab;

import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import software.amazon.awssdk.auth.credentials.AwsBasicCredentials;
import software.amazon.awssdk.auth.credentials.StaticCredentialsProvider;
import software.amazon.awssdk.core.checksums.RequestChecksumCalculation;
import software.amazon.awssdk.core.checksums.ResponseChecksumValidation;
import software.amazon.awssdk.regions.Region;
import software.amazon.awssdk.services.s3.S3Client;
import software.amazon.awssdk.services.s3.model.S3Exception;

/** A real S3 server on loopback that checks signatures, with one bucket. */
public final class S3Server implements Peer {
  public static final String BUCKET = "bucket";

  /** With these the SDK looks for no other credentials, and dials no metadata address. */
  public static final Map<String, String> ENVIRONMENT =
      Map.of(
          "AWS_ACCESS_KEY_ID", "lab",
          "AWS_SECRET_ACCESS_KEY", "lab-secret",
          "AWS_REGION", "us-east-1",
          "AWS_EC2_METADATA_DISABLED", "true");

  private static final List<String> SEAWEED_PORTS =
      Stream.of("master", "volume", "filer", "s3")
          .flatMap(part -> Stream.of(part + ".port", part + ".port.grpc"))
          .toList();

  private final int port;

  private S3Server(int port) {
    this.port = port;
  }

  /** S3Proxy, which the build copies to tests/target. */
  public static S3Server s3Proxy(Lab lab) throws IOException {
    var server = new S3Server(lab.freePort());
    Path dir = lab.newDir("s3");
    Files.createDirectories(dir.resolve("objects").resolve(BUCKET));
    Path properties =
        Files.write(
            dir.resolve("s3proxy.properties"),
            List.of(
                "s3proxy.endpoint=" + server.endpoint(),
                "s3proxy.authorization=aws-v4",
                "s3proxy.identity=lab",
                "s3proxy.credential=lab-secret",
                "jclouds.provider=filesystem",
                "jclouds.identity=lab",
                "jclouds.credential=lab-secret",
                "jclouds.filesystem.basedir=" + dir.resolve("objects")));
    Child process =
        lab.spawn(
            Path.of(System.getProperty("java.home"), "bin", "java"),
            "-XX:+UseSerialGC",
            "-XX:TieredStopAtLevel=1",
            "-Xmx128m",
            "-jar",
            Lab.projectRoot().resolve("tests/target/s3proxy.jar"),
            "--properties",
            properties);
    Await.until("S3Proxy listens", () -> server.listens(process));
    return server;
  }

  /** SeaweedFS, whose program is {@code weed}. It is given loopback only, and no telemetry. */
  public static S3Server seaweedFs(Lab lab, Path weed) throws IOException {
    var server = new S3Server(lab.freePort());
    Path dir = lab.newDir("s3");
    Path identities =
        Files.writeString(
            dir.resolve("s3.json"),
            """
            {"identities": [{"name": "lab", "actions": ["Admin"],
              "credentials": [{"accessKey": "lab", "secretKey": "lab-secret"}]}]}""");
    List<String> argv = new ArrayList<>(List.of(weed.toString(), "server", "-dir=" + dir, "-s3"));
    argv.addAll(List.of("-ip=" + HOST, "-ip.bind=" + HOST, "-master.telemetry=false"));
    argv.addAll(List.of("-master.volumeSizeLimitMB=1024", "-volume.max=64"));
    argv.addAll(List.of("-s3.config=" + identities, "-s3.port.iceberg=0"));
    for (String name : SEAWEED_PORTS) {
      int port = name.equals("s3.port") ? server.port : lab.freePort();
      argv.add("-" + name + "=" + port);
      // It leaves a Unix socket in /tmp for each port, whatever TMPDIR says.
      String socket = name.replace(".port", "").replace('.', '-');
      lab.own(
          () -> Files.deleteIfExists(Path.of("/tmp/seaweedfs-" + socket + "-" + port + ".sock")));
    }
    var builder = new ProcessBuilder(argv);
    builder.environment().put("TMPDIR", dir.toString());
    Child process = lab.spawn(builder);
    Await.until("SeaweedFS listens", () -> server.listens(process));
    try (S3Client client = server.client()) {
      Await.await("SeaweedFS makes the bucket")
          .ignoreException(S3Exception.class)
          .until(() -> client.createBucket(it -> it.bucket(BUCKET)) != null);
    }
    return server;
  }

  /** The caller closes it. */
  public S3Client client() {
    return S3Client.builder()
        .endpointOverride(URI.create(endpoint()))
        .forcePathStyle(true)
        .region(Region.US_EAST_1)
        .credentialsProvider(
            StaticCredentialsProvider.create(AwsBasicCredentials.create("lab", "lab-secret")))
        .requestChecksumCalculation(RequestChecksumCalculation.WHEN_REQUIRED)
        .responseChecksumValidation(ResponseChecksumValidation.WHEN_REQUIRED)
        .serviceConfiguration(s3 -> s3.chunkedEncodingEnabled(false))
        .build();
  }

  private boolean listens(Child process) {
    if (!process.isAlive()) {
      throw new IllegalStateException("the S3 server has ended: " + process.log());
    }
    try {
      new Socket(InetAddress.getLoopbackAddress(), port).close();
      return true;
    } catch (IOException e) {
      return false;
    }
  }

  @Override
  public int port() {
    return port;
  }

  public String endpoint() {
    return "http://127.0.0.1:" + port;
  }
}
