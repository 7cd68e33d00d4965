package dev.psyncrelay.archiving;

import static dev.psyncrelay.lab.Await.until;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Await;
import dev.psyncrelay.lab.FaultProxy;
import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.S3Server;
import dev.psyncrelay.lab.Writer;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@AnyServer
class S3ArchiveIT extends ArchiveTest {
  private static final String URL = "s3://" + S3Server.BUCKET + "/relay";

  private final RedisServer master = lab.master();
  private S3Server s3;

  @BeforeEach
  void startTheStore() throws IOException {
    String weed = System.getProperty("lab.weed");
    s3 = weed == null ? S3Server.s3Proxy(lab) : S3Server.seaweedFs(lab, Path.of(weed));
  }

  @Override
  Lab.Result tool(String name, Object... options) {
    return run(
        Map.of(),
        command(name, List.of("--archive", URL, "--archive-endpoint", s3.endpoint()), options));
  }

  private Lab.Result run(Map<String, String> otherEnvironment, Object... command) {
    var builder = new ProcessBuilder(Stream.of(command).map(String::valueOf).toList());
    builder.environment().putAll(S3Server.ENVIRONMENT);
    builder.environment().putAll(otherEnvironment);
    return lab.run(builder);
  }

  private RelayProcess relay(String... directives) {
    RelayProcess relay =
        lab.newRelay(
            "replicaof 127.0.0.1 " + master.port(),
            "archive-endpoint " + s3.endpoint(),
            "archive-interval 1");
    relay.configure(directives);
    S3Server.ENVIRONMENT.forEach(relay::withEnvironment);
    relay.start();
    relay.awaitLinkUp();
    return relay;
  }

  @Test
  void theBucketAloneRestoresTheData() {
    master.populate(5000, 50);
    RelayProcess relay = relay("archive " + URL, "segment-size 64kb");
    master.writeStream(200_000);
    String before = master.digest();
    long offset = master.offset();
    master.call("FLUSHALL");
    awaitArchived(master, relay);
    master.kill();
    relay.kill();

    assertThat(restored("--until-offset", offset)).isEqualTo(before);
  }

  @Test
  @Tag("long")
  void aHangingBucketADeadSiblingAndAFailoverLeaveNoGap() {
    RedisServer replica = lab.replica(master);
    replica.awaitLinkUp();
    FaultProxy line = lab.proxy(s3);
    String[] settings = {"archive " + URL, "archive-endpoint http://127.0.0.1:" + line.port()};
    RelayProcess first = relay(settings);
    awaitArchived(master, first);
    RelayProcess second = relay(settings);
    RedisServer leaf = lab.leaf(first);
    awaitArchived(master, second);
    assertThat(second.info().number("relay_archive_writing")).isZero();

    line.blackhole();
    Writer writer = lab.writer(master);
    until("the lag shows", () -> first.info().number("relay_archive_lag_seconds") > 2);
    writer.stop();
    Await.awaitSame(master, leaf, replica);
    String duringTheHang = master.digest();
    long offset = master.offset();
    first.kill();
    master.kill();
    replica.promote();
    second.replicaOf(replica);
    line.heal();
    awaitArchived(replica, second);

    assertThat(second.info().number("relay_archive_gaps")).isZero();
    assertThat(restored("--until-offset", offset)).isEqualTo(duringTheHang);
    assertThat(restored()).isEqualTo(replica.digest());
    assertThat(tool("verify").out()).contains("No damage found.");
  }

  @Test
  @Tag("long")
  void aWrongBucketOrKeyIsNamedAndStopsNothing() {
    RelayProcess relay = relay("archive s3://absent/relay", "archive-region eu-west-3");

    until("the problem shows", () -> relay.info().number("relay_archive_failures") > 0);
    assertThat(relay.log()).contains("there is no bucket named absent", "region eu-west-3");
    Await.awaitSame(master, lab.leaf(relay));

    Lab.Result refused =
        run(
            Map.of("AWS_SECRET_ACCESS_KEY", "mistyped"),
            command("points", List.of("--archive", URL, "--archive-endpoint", s3.endpoint())));
    assertThat(refused.exitCode()).isOne();
    assertThat(refused.output())
        .contains(URL, "the secret key or the region is wrong")
        .doesNotContain("mistyped");
  }
}
