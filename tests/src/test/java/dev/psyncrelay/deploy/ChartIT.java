package dev.psyncrelay.deploy;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.marcnuri.helm.LintResult;
import dev.psyncrelay.config.Settings;
import dev.psyncrelay.lab.AnyServer;
import dev.psyncrelay.lab.Lab;
import io.fabric8.kubernetes.api.model.ConfigMap;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.PersistentVolumeClaim;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.Service;
import io.fabric8.kubernetes.api.model.ServiceAccount;
import io.fabric8.kubernetes.api.model.apps.Deployment;
import io.fabric8.kubernetes.api.model.apps.StatefulSet;
import io.fabric8.kubernetes.api.model.batch.v1.CronJob;
import io.fabric8.kubernetes.api.model.networking.v1.NetworkPolicy;
import io.fabric8.kubernetes.api.model.policy.v1.PodDisruptionBudget;
import io.fabric8.openshift.api.model.monitoring.v1.PrometheusRule;
import io.fabric8.openshift.api.model.monitoring.v1.PrometheusRuleSpec;
import io.fabric8.openshift.api.model.monitoring.v1.ServiceMonitor;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;
import tools.jackson.core.JacksonException;
import tools.jackson.databind.node.StringNode;

/** What the chart renders, and what it refuses to. */
@AnyServer
class ChartIT {
  @TempDir Path scratch;

  @ParameterizedTest
  @MethodSource("dev.psyncrelay.deploy.Chart#ciValues")
  void lintsAndRendersValidObjects(String values) throws IOException {
    LintResult lint = chart(values).lint();
    assertThat(lint.isFailed()).as("%s", lint.getMessages()).isFalse();

    assertThat(chart(values).render().tiers()).isNotEmpty().allSatisfy(ChartIT::checkTier);
  }

  private static void checkTier(Manifests manifests) {
    PodRules.check(manifests);
    var set = manifests.only(StatefulSet.class).getSpec();
    Map<String, String> selector = set.getSelector().getMatchLabels();
    assertThat(selector.keySet())
        .filteredOn(key -> !key.equals("psync-relay/shard"))
        .containsOnly("app.kubernetes.io/name", "app.kubernetes.io/instance");
    assertThat(selects(selector, manifests.relayPod().getMetadata().getLabels())).isTrue();
    var testPod = manifests.only(Pod.class).getMetadata();
    assertThat(testPod.getAnnotations()).containsEntry(Chart.HOOK, "test");
    assertThat(selects(selector, testPod.getLabels())).isFalse();
    assertThat(manifests.named(Service.class, set.getServiceName()).getSpec().getClusterIP())
        .isEqualTo("None");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "{containers: [{name: a, securityContext: {readOnlyRootFileSystem: true}}]}",
        "{containers: [{name: a, args: [6379]}]}",
        "{containers: [{name: a, ports: [{containerPort: '80'}]}]}",
        "{hostname: a, hostname: b}"
      })
  void theModelsRefuseMistakes(String spec) {
    assertThatThrownBy(() -> Manifests.parse("{apiVersion: v1, kind: Pod, spec: " + spec + "}"))
        .isInstanceOf(JacksonException.class);
  }

  @Test
  void eachShardOfAClusterHasItsOwnTier() throws IOException {
    Manifests all = chart("cluster").render();
    assertThat(all.tiers()).hasSize(3);
    assertThat(all.all(ServiceMonitor.class)).hasSize(1);
    assertThat(all.all(PodDisruptionBudget.class)).hasSize(3);
    assertThat(all.tiers().get(1).relayConf().lines())
        .contains(
            "cluster-follow 8000 \"redis-cluster\" 6379",
            "sibling edge-psync-relay-b-headless.cache.svc.cluster.local 6380");
    for (Service service : all.all(Service.class)) {
      assertThat(all.tiers())
          .filteredOn(
              tier ->
                  selects(
                      service.getSpec().getSelector(), tier.relayPod().getMetadata().getLabels()))
          .hasSize(1);
    }
    assertThat(chart("cluster").notes())
        .contains("replicaof edge-psync-relay-c.cache.svc.cluster.local 6380");
    assertThat(chart("cluster").render("r".repeat(53)).all(StatefulSet.class))
        .map(set -> set.getMetadata().getName())
        .doesNotHaveDuplicates()
        .allMatch(name -> name.length() == 52);
  }

  @Test
  void eachShardHasItsOwnLeavesJobsAndPrefix() throws IOException {
    String values =
        "{leaves: {enabled: true, existingSecret: redis}, serviceAccount: {create: true},"
            + " compare: {enabled: true, trustLeaves: true},"
            + " archive: {url: 's3://bucket/redis/', verify: {enabled: true}}}";
    Manifests all = chart("cluster").with(values).render();
    assertThat(all.tiers()).allSatisfy(ChartIT::checkTier);
    Manifests shard = all.tiers().get(1);
    assertThat(shard.relayConf().lines()).contains("archive \"s3://bucket/redis/b\"");
    assertThat(
            shard.named(ConfigMap.class, "edge-psync-relay-b-leaves").getData().get("redis.conf"))
        .contains("replicaof edge-psync-relay-b.cache.svc.cluster.local 6380");
    assertThat(shard.relayPod().getSpec().getServiceAccountName())
        .isEqualTo(all.only(ServiceAccount.class).getMetadata().getName());

    assertThat(chart("cluster").with(values).render("r".repeat(53)).all(CronJob.class))
        .map(job -> job.getMetadata().getName())
        .hasSize(6)
        .doesNotHaveDuplicates()
        .allMatch(name -> name.length() <= 52);
  }

  @Test
  void theLeavesAreNotReplacedWithTheRelays() throws IOException {
    var before = chart("leaves").render().only(Deployment.class).getSpec().getTemplate();
    assertThat(before.getMetadata().getLabels())
        .containsOnlyKeys("app.kubernetes.io/name", "app.kubernetes.io/instance");
    String values = "{image: {tag: next}, extraConfig: wipe-guard 50, leaves: {replicaCount: 9}}";
    assertThat(chart("leaves").with(values).render().servingPods()).contains(before);
    Chart changed = chart("leaves").with("leaves: {extraConfig: io-threads 4}");
    assertThat(changed.render().servingPods()).doesNotContain(before);
  }

  @Test
  void theLeavesHaveTheOneReadinessCheck() throws IOException {
    var files = chart("leaves").render().named(ConfigMap.class, "edge-psync-relay-leaves");
    assertThat(files.getData().get("leaf-ready.sh"))
        .as("files/leaf-ready.sh must be a copy of bin/psync-relay-leaf-ready")
        .isEqualTo(Files.readString(Lab.projectRoot().resolve("bin/psync-relay-leaf-ready")));
  }

  @Test
  void theNetworkPolicyLetsTheReleasesOwnPodsIn() throws IOException {
    Manifests manifests = chart("leaves").render();
    var relay = manifests.relayPod();
    var leaf = manifests.only(Deployment.class).getSpec().getTemplate();
    var job = Manifests.podOf(manifests.only(CronJob.class));
    Map.of("edge-psync-relay", List.of(leaf, job), "edge-psync-relay-leaves", List.of(relay, job))
        .forEach(
            (name, clients) -> {
              var admitted =
                  manifests.named(NetworkPolicy.class, name).getSpec().getIngress().stream()
                      .flatMap(rule -> rule.getFrom().stream())
                      .map(peer -> peer.getPodSelector().getMatchLabels())
                      .toList();
              for (var client : clients) {
                assertThat(admitted)
                    .anyMatch(peer -> selects(peer, client.getMetadata().getLabels()));
              }
            });
  }

  @Test
  void theArchiveAndItsCheckHaveTheSamePlaceAndCredentials() throws IOException {
    String values =
        "archive: {endpoint: 'http://store:8333', interval: 5, snapshotInterval: 6h, existingSecret: keys}";
    Manifests manifests = chart("archive").with(values).render();
    assertThat(manifests.relayConf().replace("\"", "").lines())
        .contains(
            "archive s3://backups/redis",
            "archive-endpoint http://store:8333",
            "archive-region eu-west-1",
            "archive-interval 5",
            "archive-snapshot-interval 6h",
            "archive-retention 14d");
    var job = Manifests.podOf(manifests.only(CronJob.class)).getSpec();
    assertThat(String.join(" ", job.getContainers().get(0).getArgs()))
        .isEqualTo(
            "verify --archive s3://backups/redis --archive-endpoint http://store:8333 --archive-region eu-west-1");
    for (var pod : List.of(job, manifests.relayPod().getSpec())) {
      assertThat(pod.getServiceAccountName()).isEqualTo("edge-psync-relay");
      assertThat(pod.getContainers().get(0).getEnvFrom())
          .map(source -> source.getSecretRef().getName())
          .containsExactly("keys");
    }
  }

  @ParameterizedTest
  @CsvSource({
    "psync-relay,               '',            psync-relay:1",
    "team/psync-relay,          mirror.lan/x/, mirror.lan/x/team/psync-relay:1",
    "example.com/a/psync-relay, mirror.lan,    mirror.lan/a/psync-relay:1",
    "localhost:5000/relay,      mirror.lan,    mirror.lan/relay:1"
  })
  void aGlobalRegistryReplacesTheImages(String repository, String registry, String image)
      throws IOException {
    String values =
        "{image: {repository: '%1$s', tag: '1'}, leaves: {image: {repository: '%1$s', digest: '%3$s'}},"
            + " global: {imageRegistry: '%2$s'}}";
    String digest = "sha256:" + "a".repeat(64);
    assertThat(
            chart("leaves")
                .with(values.formatted(repository, registry, digest))
                .render()
                .servingPods())
        .map(pod -> pod.getSpec().getContainers().get(0).getImage())
        .containsExactly(image, image.replace(":1", "@" + digest));
  }

  @Test
  void theUsualValuesReachTheirObjectsAndNoImmutableField() throws IOException {
    Manifests manifests = chart("full").render();
    assertThat(manifests.objects())
        .allSatisfy(
            object -> assertThat(object.getMetadata().getLabels()).containsEntry("team", "shop"));
    var set = manifests.only(StatefulSet.class).getSpec();
    var selector =
        Map.of("app.kubernetes.io/name", "psync-relay", "app.kubernetes.io/instance", "edge");
    assertThat(set.getSelector().getMatchLabels()).isEqualTo(selector);
    var claim = set.getVolumeClaimTemplates().get(0).getMetadata();
    assertThat(claim.getLabels()).isEqualTo(selector);
    assertThat(claim.getAnnotations()).containsOnlyKeys("example.com/backup");

    var pod = set.getTemplate().getSpec();
    assertThat(pod.getContainers())
        .map(each -> each.getName())
        .containsExactly("relay", "exporter");
    assertThat(pod.getTopologySpreadConstraints().get(0).getLabelSelector())
        .isEqualTo(set.getSelector());
    var service = manifests.named(Service.class, "edge-psync-relay").getSpec();
    assertThat(service.getExternalTrafficPolicy()).isEqualTo("Local");
    assertThat(service.getLoadBalancerSourceRanges()).containsExactly("10.0.0.0/8");
  }

  @Test
  void relaysThatStartTogetherCanFindEachOther() throws IOException {
    Manifests manifests = chart("password").render();
    var set = manifests.only(StatefulSet.class).getSpec();
    assertThat(set.getPodManagementPolicy()).isEqualTo("Parallel");
    assertThat(
            manifests
                .named(Service.class, set.getServiceName())
                .getSpec()
                .getPublishNotReadyAddresses())
        .isTrue();
  }

  @Test
  void optionalObjectsAreOptIn() throws IOException {
    assertThat(chart("password").render().objects())
        .map(HasMetadata::getKind)
        .containsExactlyInAnyOrder(
            "ConfigMap", "Service", "Service", "StatefulSet", "Pod", "PodDisruptionBudget");
  }

  @Test
  void monitoringUsesTheOneCopyOfRulesAndDashboard() throws IOException {
    Manifests manifests = chart("full").render();
    Path files = Chart.FOLDER.resolve("files");
    var expected = Manifests.YAML.readValue(files.resolve("alerts.yaml"), PrometheusRuleSpec.class);
    var rules = expected.getGroups().get(0).getRules();
    assertThat(rules.removeIf(rule -> rule.getAlert().equals("PsyncRelayThrottlingLong"))).isTrue();
    for (var rule : rules) {
      String section = rule.getAlert().toLowerCase(Locale.ROOT);
      rule.getAnnotations()
          .put("runbook_url", "https://wiki.example.com/psync-relay/alerts#" + section);
    }
    assertThat(manifests.only(PrometheusRule.class).getSpec()).isEqualTo(expected);
    assertThat(manifests.named(ConfigMap.class, "edge-psync-relay-dashboard").getData().values())
        .containsExactly(Files.readString(files.resolve("dashboard.json")));

    var scraped = manifests.only(ServiceMonitor.class).getSpec().getSelector().getMatchLabels();
    assertThat(manifests.all(Service.class))
        .filteredOn(service -> selects(scraped, service.getMetadata().getLabels()))
        .map(service -> service.getMetadata().getName())
        .containsExactly("edge-psync-relay-headless");
  }

  @Test
  void aPortWithNoListedPeersStaysClosed() throws IOException {
    String values = "networkPolicy: {enabled: true, replicationFrom: [{podSelector: {}}]}";
    var rules = chart("password").with(values).render().only(NetworkPolicy.class).getSpec();
    assertThat(rules.getIngress()).hasSize(2).noneMatch(rule -> rule.getFrom().isEmpty());
    assertThat(rules.getIngress().get(1).getPorts())
        .map(port -> port.getPort().getStrVal())
        .containsExactly("replication");
  }

  @Test
  void theDisruptionBudgetTakesACountOrAShare() throws IOException {
    var count = chart("full").render().only(PodDisruptionBudget.class);
    assertThat(count.getSpec().getMaxUnavailable().getIntVal()).isEqualTo(1);
    Chart share = chart("full").with("podDisruptionBudget: {maxUnavailable: '50%'}");
    assertThat(share.render().only(PodDisruptionBudget.class).getSpec().getMaxUnavailable())
        .extracting(value -> value.getStrVal())
        .isEqualTo("50%");
  }

  @ParameterizedTest
  @CsvSource({"'',", "-,''", "fast,fast"})
  void aDashMeansNoStorageClass(String value, String rendered) throws IOException {
    Chart chart = chart("password").with("persistence: {storageClass: '" + value + "'}");
    var claim = chart.render().only(StatefulSet.class).getSpec().getVolumeClaimTemplates().get(0);
    assertThat(claim.getSpec().getStorageClassName()).isEqualTo(rendered);
  }

  @ParameterizedTest
  @CsvSource({"500Mi,'',400", "20Gi,'',16384", "2Ti,'',1677721", "20Gi,max-disk 30gb,30720"})
  void maxDiskFollowsTheVolume(String size, String extra, long mebibytes) throws IOException {
    String values = "{persistence: {size: %s}, extraConfig: '%s'}".formatted(size, extra);
    assertThat(settings(chart("anonymous").with(values)).maxDiskBytes()).isEqualTo(mebibytes << 20);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          {}                  | size: 40Gi         | persistence.size was 20Gi
          {}                  | size: 10Gi         | persistence.size was 20Gi
          {}                  | enabled: false     | persistence.enabled was true
          {enabled: false}    | enabled: true      | persistence.enabled was false
          {}                  | storageClass: fast | persistence.storageClass was ""
          {}                  | annotations: {a: b} | persistence.annotations was {}
          {annotations: {a: b}} | annotations: {a: c} | persistence.annotations was {"a":"b"}
          {storageClass: "-"} | storageClass: ""   | persistence.storageClass was "-"
          """)
  void anUpgradeMayNotChangeTheVolumes(String before, String change, String message)
      throws IOException {
    Chart chart = chart("password").with("persistence: " + before);
    Manifests installed = chart.render();
    assertThat(chart.withExisting(installed.only(StatefulSet.class)).render()).isEqualTo(installed);
    assertThatThrownBy(() -> chart.with("persistence: {" + change + "}").render())
        .hasMessageContainingAll(message, "--cascade=orphan");
  }

  @ParameterizedTest
  @ValueSource(strings = {"20Gi", "20480Mi", "21475M", "21474836480"})
  void theSizeMustFitTheClaimsThatExist(String capacity) throws IOException {
    String claim =
        """
        apiVersion: v1
        kind: PersistentVolumeClaim
        metadata: {name: data-edge-psync-relay-1}
        spec: {resources: {requests: {storage: 40Gi}}}
        status: {capacity: {storage: "%s"}}
        """;
    Chart chart =
        chart("anonymous")
            .with("{replicaCount: 2, persistence: {enabled: true}}")
            .withExisting(
                Manifests.YAML.readValue(claim.formatted(capacity), PersistentVolumeClaim.class));
    assertThat(settings(chart.with("persistence: {size: 20Gi}")).maxDiskBytes())
        .isEqualTo(16L << 30);
    assertThatThrownBy(() -> chart.with("persistence: {size: 21Gi}").render())
        .hasMessageContaining("data-edge-psync-relay-1 holds " + capacity);
  }

  @Test
  void onlyAChangedConfigurationRollsThePods() throws IOException {
    var before = chart("password").render().relayPod();
    assertThat(chart("password").with("replicaCount: 5").render().relayPod()).isEqualTo(before);
    assertThat(chart("password").with("extraConfig: wipe-guard 50").render().relayPod())
        .isNotEqualTo(before);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          password  | {}                          | true  | false
          tls       | {}                          | true  | false
          sentinel  | {}                          | true  | false
          sentinel  | peers: {user: "", existingSecret: ""} | true | true
          password  | tls: {master: true}         | true  | true
          password  | {tls: {master: true}, peers: {existingSecret: relay}} | true | false
          password  | tls: {leaves: true, existingSecret: t} | true | true
          tls       | tls: {master: false}        | true  | false
          password  | siblings: {enabled: false}  | false | false
          """)
  void siblingsAreWiredWithAWarningWhereThatMayGoWrong(
      String ciValues, String values, boolean wired, boolean warned) throws IOException {
    Chart chart = chart(ciValues).with(values);
    assertThat(chart.render().relayConf().lines().filter(line -> line.startsWith("sibling ")))
        .isEqualTo(
            wired
                ? List.of("sibling edge-psync-relay-headless.cache.svc.cluster.local 6380")
                : List.of());
    assertThat(chart.notes().contains("WARNING")).isEqualTo(warned);
  }

  @ParameterizedTest
  @CsvSource({"true, true", "false, false", "null, false"})
  void compressionIsAValue(String value, boolean asked) throws IOException {
    Chart chart = chart("password").with("{master: {compression: " + value + "}}");
    assertThat(chart.render().relayConf().contains("\nupstream-compression yes\n"))
        .isEqualTo(asked);
  }

  @Test
  void probesAndDelaysAreValues() throws IOException {
    String values =
        "{probes: {readiness: {periodSeconds: 7}}, minReadySeconds: 0, shutdownDelaySeconds: 0}";
    var set = chart("password").with(values).render().only(StatefulSet.class).getSpec();
    var relay = set.getTemplate().getSpec().getContainers().get(0);
    assertThat(relay.getReadinessProbe().getPeriodSeconds()).isEqualTo(7);
    assertThat(relay.getReadinessProbe().getHttpGet().getPath()).isEqualTo("/readyz/current");
    assertThat(relay.getLifecycle()).isNull();
    assertThat(set.getMinReadySeconds()).isZero();
  }

  /** This is what {@code helm upgrade --reuse-values} gives the templates. */
  @Test
  void valuesThatAnOlderChartLackedHaveTheirDefaults() throws IOException {
    String absent =
        "{cluster: null, siblings: null, peers: null, probes: null, minReadySeconds: null,"
            + " shutdownDelaySeconds: null, leaves: null, archive: null, compare: null,"
            + " serviceAccount: null, commonLabels: null, global: null, extraContainers: null,"
            + " topologySpreadConstraints: null, image: {digest: null}, persistence: {annotations: null},"
            + " service: {externalTrafficPolicy: null, loadBalancerSourceRanges: null}}";
    var repeated = Manifests.YAML.readTree(Chart.FOLDER.resolve("files/newer-values.yaml"));
    assertThat(repeated).isEqualTo(Chart.defaults().retain(repeated.propertyNames()));
    assertThat(chart("password").with(absent).render()).isEqualTo(chart("password").render());
  }

  @Test
  void theClusterMayAssignTheIds() throws IOException {
    String values = "podSecurityContext: {runAsUser: null, runAsGroup: null, fsGroup: null}";
    Manifests manifests = chart("password").with(values).render();
    PodRules.check(manifests);
    assertThat(manifests.relayPod().getSpec().getSecurityContext().getRunAsUser()).isNull();
  }

  @Test
  void theLongestReleaseNameStillFitsInLabels() throws IOException {
    Manifests manifests = chart("full").render("r".repeat(53));
    PodRules.check(manifests);
    assertThat(manifests.only(StatefulSet.class).getMetadata().getName()).hasSize(52);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"a b", "x\"\nport 1", "back\\n", "{{ .Values }}", "it's #1\r\n---\né", "007"})
  void textInValuesStaysOneArgument(String text) throws IOException {
    String values =
        "{master: {host: '', user: %1$s, existingSecret: redis},"
            + " sentinel: {masterName: main, endpoints: [{host: s}]}}";
    Chart chart = chart("anonymous").with(values.formatted(new StringNode(text)));
    // The password's file is not here.
    String[] lines =
        chart
            .render()
            .relayConf()
            .lines()
            .filter(l -> !l.contains("-file "))
            .toArray(String[]::new);
    assertThat(Settings.of(lines).masterUser()).isEqualTo(text);
    assertThat(Settings.of(lines).port()).isEqualTo(6380);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          master: {host: ''}                                    | Set either master.host or
          sentinel: {masterName: m, endpoints: [{host: s}]}     | Set either master.host or
          {master: {host: ''}, sentinel: {masterName: m}}       | go together
          cluster: {nodes: [{host: n}], shards: [{name: a, slot: 0}]} | Set either master.host or
          {master: {host: ''}, cluster: {shards: [{name: a, slot: 0}]}} | go together
          {master: {host: ''}, cluster: {nodes: [{host: n}], shards: [{name: a, slot: 0}, {name: a, slot: 1}]}} | the name a twice
          {master: {host: ''}, cluster: {nodes: [{host: n}], shards: [{name: a, slot: 0}, {name: b, slot: 0}]}} | the slot 0 twice
          {master: {host: ''}, gate: {enabled: true}, cluster: {nodes: [{host: n}], shards: [{name: a, slot: 0}]}} | would slow nobody
          cluster: {shards: [{name: a, slot: 16384}]}           | slot
          extraConfig: cluster-follow 0 n 6379                  | use cluster.shards
          master: {user: u, existingSecret: ''}                 | master.user needs a password
          peers: {user: u}                                      | peers.user needs a password
          extraConfig: peer-auth hunter2                        | use peers.existingSecret
          probes: {readiness: {period: 1}}                      | period is not allowed
          auth: {existingSecret: ''}                            | gets the whole dataset
          auth: {allowAnonymous: true}                          | contradicts
          auth: {existingSecret: '', allowAnonymous: true, aclKey: k} | auth.aclKey names a key
          {gate: {enabled: true}, master: {existingSecret: ''}} | the master needs a password
          tls: {leaves: true}                                   | needs a certificate
          tls: {leaves: true, existingSecret: t, authClients: true} | tls.authClients needs
          tls: {existingSecret: t}                              | no link would use it
          networkPolicy: {enabled: true}                        | shut out every leaf
          {networkPolicy: {enabled: true, replicationFrom: [{podSelector: {}}]}, serviceMonitor: {enabled: true}} | shut out Prometheus
          {networkPolicy: {enabled: true, replicationFrom: [{podSelector: {}}]}, gate: {enabled: true}} | shut out the gate
          extraConfig: "loglevel debug\\r\\n\\t RequirePass hunter2" | may not set requirepass
          extraConfig: '"masterauth" hunter2'                   | may not set masterauth
          extraConfig: user a on >hunter2                       | may not set user
          extraConfig: protected-mode no                        | use auth.allowAnonymous
          extraConfig: dir /elsewhere                           | may not set dir
          master: {host: "a 1\\nport 1"}                        | master.host
          master: {port: 70000}                                 | master.port
          master: {password: hunter2}                           | password is not allowed
          persistence: {size: 20G}                              | persistence.size
          leaves: {enabled: true}                               | Anybody could read the leaves
          {leaves: {enabled: true, existingSecret: s}, auth: {aclKey: k}} | set leaves.login
          {leaves: {enabled: true, existingSecret: s}, tls: {leaves: true, existingSecret: t}} | set tls.caSecret
          {leaves: {enabled: true, existingSecret: s}, networkPolicy: {enabled: true}} | networkPolicy.readFrom
          leaves: {enabled: true, existingSecret: s, extraConfig: masterauth hunter2} | may not set masterauth
          leaves: {login: {user: u}}                            | leaves.login.user needs a password
          service: {externalTrafficPolicy: Local}               | needs the type NodePort
          leaves: {service: {loadBalancerSourceRanges: [10.0.0.0/8]}} | needs the type LoadBalancer
          image: {digest: latest}                               | image.digest
          archive: {verify: {enabled: true}}                    | without archive.url
          archive: {url: bucket}                                | archive.url
          extraConfig: archive s3://bucket                      | use archive.url
          {compare: {enabled: true}, tls: {master: true}}       | must be equal
          {compare: {enabled: true}, auth: {aclKey: k}}         | set compare.relayLogin
          {compare: {enabled: true}, leaves: {existingSecret: s}} | compare.trustLeaves
          prometheusRule: {enabled: true, disabled: [Typo]}     | names Typo
          replicas: 3                                           | replicas is not allowed
          """)
  void refusesWhatWouldNotWorkOrWouldExposeData(String values, String message) {
    assertThatThrownBy(() -> chart("password").with(values).render())
        .hasMessageContaining(message)
        .hasMessageNotContaining("hunter2");
  }

  @Test
  void theNotesSayWhereLeavesGoAndWarnOfAnOpenRelay() throws IOException {
    assertThat(chart("full").notes())
        .contains("replicaof edge-psync-relay.cache.svc.cluster.local 6379")
        .doesNotContain("WARNING");
    assertThat(chart("anonymous").notes()).contains("WARNING: the relays have no password");
  }

  @Test
  void theManualNamesEveryValue() throws IOException {
    String manual = Files.readString(Lab.projectRoot().resolve("docs/kubernetes.md"));
    for (var value : Chart.defaults().properties()) {
      if (!manual.contains("`" + value.getKey() + "`")) {
        assertThat(value.getValue().propertyNames())
            .as(value.getKey())
            .isNotEmpty()
            .allSatisfy(key -> assertThat(manual).contains("`" + value.getKey() + "." + key + "`"));
      }
    }
  }

  @Test
  void theManualsRecipesRender() throws IOException {
    String manual = Files.readString(Lab.projectRoot().resolve("docs/kubernetes.md"));
    assertThat(Pattern.compile("(?s)```yaml\n(.*?)```").matcher(manual).results())
        .isNotEmpty()
        .allSatisfy(
            recipe ->
                assertThat(new Chart(scratch).with(recipe.group(1)).render().tiers())
                    .isNotEmpty()
                    .allSatisfy(PodRules::check));
  }

  private Chart chart(String ciValues) throws IOException {
    return new Chart(scratch).withCi(ciValues);
  }

  private static Settings settings(Chart chart) throws IOException {
    return Settings.of(chart.render().relayConf().lines().toArray(String[]::new));
  }

  private static boolean selects(Map<String, String> selector, Map<String, String> labels) {
    return labels.entrySet().containsAll(selector.entrySet());
  }
}
