package dev.psyncrelay.lab;

import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;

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
