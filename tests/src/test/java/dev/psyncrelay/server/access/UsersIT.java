package dev.psyncrelay.server.access;

import static dev.psyncrelay.lab.Await.awaitSame;
import static dev.psyncrelay.lab.Await.until;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.psyncrelay.lab.Lab;
import dev.psyncrelay.lab.LabTest;
import dev.psyncrelay.lab.RedisServer;
import dev.psyncrelay.lab.RelayProcess;
import dev.psyncrelay.lab.RespClient;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Passwords and users on the relay's own port. Every password here ends in "-secret". */
@Tag("long")
class UsersIT extends LabTest {
  @Test
  void onlyALeafWithAPasswordGetsTheDataAndItsPasswordChangesNothing() {
    RedisServer master = lab.master("requirepass master-secret");
    master.populate(100, 10);
    RelayProcess relay =
        lab.linkedRelay(
            master,
            "masterauth master-secret",
            "requirepass admin-secret",
            "user leaf on >leaf-secret +psync +replconf",
            "loglevel debug");

    RedisServer anonymous = lab.leaf(relay);
    RedisServer guessing = lab.leaf(relay, "masterauth wrong-secret");
    anonymous.awaitLog("NOAUTH");
    guessing.awaitLog("WRONGPASS");
    relay.awaitLog("gave no password; set masterauth on that leaf");
    assertThat(relay.fullSyncs()).isZero();

    guessing.set("masterauth", "admin-secret");
    RedisServer leaf = lab.leaf(relay, "masteruser leaf", "masterauth leaf-secret");
    master.call("INCR", "counter");
    awaitSame(master, guessing, leaf);
    assertThat(anonymous.number("DBSIZE")).isZero();

    RespClient asLeaf = lab.connect(relay);
    asLeaf.call("AUTH", "leaf", "leaf-secret");
    for (String command :
        List.of(
            "REPLICAOF " + anonymous.address(),
            "SLAVEOF " + anonymous.address(),
            "CONFIG SET requirepass stolen-secret",
            "CONFIG GET *",
            "CONFIG REWRITE",
            "CLIENT KILL TYPE replica",
            "RELAY SNAPSHOT",
            "RELAY ACCEPT")) {
      assertThatThrownBy(() -> asLeaf.call((Object[]) command.split(" ", -1)), command)
          .hasMessageStartingWith("NOPERM");
    }
    assertThat(relay.info().number("master_port")).isEqualTo(master.port());

    relay.set("requirepass", "next-secret");
    relay.useCredentials("next-secret");
    master.call("INCR", "counter");
    awaitSame(master, guessing, leaf);
    assertThat(relay.fullSyncs() + relay.partialSyncs()).isEqualTo(2);

    relay.awaitLog("set requirepass");
    assertThat(
            List.of(
                relay.log(),
                relay.info().toString(),
                relay.text("CLIENT", "LIST"),
                relay.list("CONFIG", "GET", "*").toString(),
                relay.get("/status").body(),
                relay.get("/metrics").body()))
        .allSatisfy(text -> assertThat(text).isNotBlank().doesNotContain("-secret"));
  }

  @Test
  void passwordsRotateWithoutARestartOrALeafCutOff() throws IOException {
    RedisServer master = lab.master("user relay on >first-secret +@all");
    Path masterAuth = Files.writeString(lab.dir().resolve("masterauth"), "first-secret");
    Path users = lab.dir().resolve("users.acl");
    String line = "user leaf on %s +ping +replconf +psync";
    Files.writeString(users, line.formatted(">old-secret"));
    RelayProcess relay =
        lab.linkedRelay(
            master,
            "masteruser relay",
            "masterauth-file " + masterAuth,
            "requirepass admin-secret",
            "aclfile " + users);
    RedisServer leaf = lab.leaf(relay, "masteruser leaf", "masterauth old-secret");
    leaf.awaitLinkUp();

    Files.writeString(users, line.formatted(">old-secret >new-secret"));
    until("the new password works", () -> logsIn(relay, "new-secret"));
    assertThat(logsIn(relay, "old-secret")).isTrue();
    leaf.set("masterauth", "new-secret");
    Files.writeString(users, line.formatted(">new-secret"));
    until("the old password is gone", () -> !logsIn(relay, "old-secret"));

    master.call("ACL", "SETUSER", "relay", ">second-secret");
    Files.writeString(masterAuth, "second-secret");
    relay.awaitLog("Loaded the changed masterauth-file");
    master.call("ACL", "SETUSER", "relay", "<first-secret");
    master.call("INCR", "counter");
    awaitSame(master, leaf);
    assertThat(relay.fullSyncs() + relay.partialSyncs()).isEqualTo(1);

    master.call("CLIENT", "KILL", "TYPE", "replica");
    master.call("INCR", "counter");
    awaitSame(master, leaf);
    Files.writeString(users, "user other on >other-secret +ping");
    until("a removed user's leaf is closed", () -> relay.info().replicas().isEmpty());
    assertThat(relay.log()).doesNotContain("-secret");
  }

  private boolean logsIn(RelayProcess relay, String password) {
    try (RespClient client = lab.connect(relay)) {
      client.send("AUTH", "leaf", password);
      return client.readLine().equals("+OK");
    }
  }

  @Test
  void aRelayAndABackupNeedOnlyTheDocumentedRights() {
    assumeProgram("redis-cli");
    RedisServer master = lab.master();
    master.populate(100, 10);
    RelayProcess relay =
        lab.linkedRelay(
            master,
            "requirepass admin-secret",
            "user below on >below-secret +psync +replconf +info",
            "user backup on >backup-secret +sync +replconf");

    RelayProcess below = lab.linkedRelay(relay, "masteruser below", "masterauth below-secret");
    awaitSame(master, lab.leaf(below));
    Path backup = lab.dir().resolve("backup.rdb");
    Lab.Result result =
        lab.run(
            "redis-cli",
            "-p",
            relay.port(),
            "--user",
            "backup",
            "-a",
            "backup-secret",
            "--rdb",
            backup);

    assertThat(result.exitCode()).as(result.output()).isZero();
    assertThat(backup).content(ISO_8859_1).contains("key:99");
    assertThat(relay.info().number("relay_denied_no_permission")).isZero();
  }

  @Test
  void sentinelNeedsOnlyTheDocumentedRights() {
    String user = "user sentinel on >sentinel-secret ";
    RedisServer master = lab.master(user + "+@all &*");
    RedisServer successor = lab.replica(master, user + "+@all &*");
    successor.awaitLinkUp();
    RelayProcess relay =
        lab.linkedRelay(
            master,
            "requirepass admin-secret",
            user
                + "+ping +info +client|setname +subscribe +publish"
                + " +multi +exec +replicaof +config|rewrite +client|kill");
    RedisServer sentinel =
        lab.sentinel(
            "main",
            master,
            "sentinel auth-user main sentinel",
            "sentinel auth-pass main sentinel-secret");
    until("Sentinel listens to the relay", () -> relay.info().number("pubsub_clients") == 1);

    until("a failover starts", () -> sentinel.text("SENTINEL", "FAILOVER", "main").equals("OK"));
    until("the relay is re-pointed", () -> relay.info().number("master_port") == successor.port());
    relay.awaitLinkUp();
    assertThat(relay.info().number("relay_denied_no_permission")).isZero();
  }

  @Test
  void takesAnAclFileThatTheServerSaved() throws IOException {
    Path file =
        Files.writeString(
            lab.dir().resolve("users.acl"),
            "user default on nopass ~* &* +@all\nuser leaf on >leaf-secret +psync +replconf +ping\n");
    RedisServer master = lab.master("aclfile " + file);
    master.call("ACL", "SAVE");
    master.call("INCR", "counter");

    RelayProcess relay = lab.relay(master, "aclfile " + file);

    awaitSame(master, lab.leaf(relay, "masteruser leaf", "masterauth leaf-secret"));
  }

  @Test
  void followsAMasterThatRenamesItsCommands() {
    List<String> commands = List.of("PSYNC", "SYNC", "REPLCONF", "CONFIG");
    RedisServer master =
        lab.master(
            commands.stream()
                .map(name -> "rename-command " + name + " x" + name)
                .toArray(String[]::new));
    RelayProcess relay = lab.relay(master);
    relay.awaitLog("set upstream-command");

    relay.configure(
        commands.stream()
            .map(name -> "upstream-command " + name + " x" + name)
            .collect(Collectors.joining("\n")));
    relay.restart();

    RedisServer leaf = lab.leaf(relay);
    leaf.awaitLinkUp();
    // After a diskless transfer, the master sends this only once it has had a REPLCONF ACK.
    master.call("INCR", "counter");
    awaitSame(master, leaf);
    assertThat(master.forks()).as("one shows that it runs PSYNC as SYNC").isLessThanOrEqualTo(2);
  }
}
