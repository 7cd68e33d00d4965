package dev.psyncrelay.deploy;

import static java.util.stream.Collectors.toMap;

import io.fabric8.kubernetes.api.model.ConfigMap;
import io.fabric8.kubernetes.api.model.Container;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.PodSpec;
import io.fabric8.kubernetes.api.model.PodTemplateSpec;
import io.fabric8.kubernetes.api.model.Service;
import io.fabric8.kubernetes.api.model.ServiceAccount;
import io.fabric8.kubernetes.api.model.apps.Deployment;
import io.fabric8.kubernetes.api.model.apps.StatefulSet;
import io.fabric8.kubernetes.api.model.batch.v1.CronJob;
import io.fabric8.kubernetes.api.model.networking.v1.NetworkPolicy;
import io.fabric8.kubernetes.api.model.policy.v1.PodDisruptionBudget;
import io.fabric8.openshift.api.model.monitoring.v1.PrometheusRule;
import io.fabric8.openshift.api.model.monitoring.v1.ServiceMonitor;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import tools.jackson.core.StreamReadFeature;
import tools.jackson.databind.DeserializationFeature;
import tools.jackson.databind.JsonNode;
import tools.jackson.databind.MapperFeature;
import tools.jackson.databind.cfg.CoercionAction;
import tools.jackson.databind.cfg.CoercionInputShape;
import tools.jackson.databind.cfg.MapperConfig;
import tools.jackson.databind.introspect.Annotated;
import tools.jackson.databind.introspect.JacksonAnnotationIntrospector;
import tools.jackson.databind.type.LogicalType;
import tools.jackson.dataformat.yaml.YAMLMapper;

/** Kubernetes objects, read strictly: an unknown or repeated field or a wrong type is an error. */
record Manifests(List<HasMetadata> objects) {
  static final YAMLMapper YAML =
      YAMLMapper.builder()
          .annotationIntrospector(new NoCatchAllSetter())
          .enable(DeserializationFeature.FAIL_ON_UNKNOWN_PROPERTIES)
          .enable(StreamReadFeature.STRICT_DUPLICATE_DETECTION)
          .disable(DeserializationFeature.ACCEPT_FLOAT_AS_INT)
          .disable(MapperFeature.ALLOW_COERCION_OF_SCALARS)
          .withCoercionConfig(
              LogicalType.Textual,
              text ->
                  text.setCoercion(CoercionInputShape.Integer, CoercionAction.Fail)
                      .setCoercion(CoercionInputShape.Float, CoercionAction.Fail)
                      .setCoercion(CoercionInputShape.Boolean, CoercionAction.Fail))
          .build();

  private static final Map<String, Class<? extends HasMetadata>> MODELS =
      Stream.<Class<? extends HasMetadata>>of(
              ConfigMap.class,
              CronJob.class,
              Deployment.class,
              NetworkPolicy.class,
              Pod.class,
              PodDisruptionBudget.class,
              PrometheusRule.class,
              Service.class,
              ServiceAccount.class,
              ServiceMonitor.class,
              StatefulSet.class)
          .collect(toMap(m -> HasMetadata.getApiVersion(m) + " " + HasMetadata.getKind(m), m -> m));

  /** The models would otherwise collect unknown fields in a map. */
  private static final class NoCatchAllSetter extends JacksonAnnotationIntrospector {
    private static final long serialVersionUID = 1L;

    @Override
    public Boolean hasAnySetter(MapperConfig<?> config, Annotated member) {
      return false;
    }
  }

  static Manifests parse(String yaml) {
    return new Manifests(
        Stream.of(yaml.split("(?m)^---$"))
            .filter(document -> !document.isBlank())
            .map(document -> read(YAML.readTree(document)))
            .toList());
  }

  private static HasMetadata read(JsonNode tree) {
    String type = tree.path("apiVersion").asString() + " " + tree.path("kind").asString();
    Class<? extends HasMetadata> model = MODELS.get(type);
    if (model == null) {
      throw new IllegalArgumentException("no model for " + type);
    }
    return YAML.treeToValue(tree, model);
  }

  <T extends HasMetadata> List<T> all(Class<T> model) {
    return objects.stream().filter(model::isInstance).map(model::cast).toList();
  }

  <T extends HasMetadata> T only(Class<T> model) {
    List<T> found = all(model);
    if (found.size() != 1) {
      throw new AssertionError(found.size() + " objects are a " + model.getSimpleName());
    }
    return found.get(0);
  }

  <T extends HasMetadata> T named(Class<T> model, String name) {
    return all(model).stream()
        .filter(object -> object.getMetadata().getName().equals(name))
        .findFirst()
        .orElseThrow(() -> new AssertionError("no " + model.getSimpleName() + " " + name));
  }

  /** For each StatefulSet, the objects of its shard and those that all shards share. */
  List<Manifests> tiers() {
    return all(StatefulSet.class).stream()
        .map(
            set ->
                objects.stream()
                    .filter(
                        object -> shardOf(object).isEmpty() || shardOf(object).equals(shardOf(set)))
                    .toList())
        .map(Manifests::new)
        .toList();
  }

  private static String shardOf(HasMetadata object) {
    return object.getMetadata().getLabels().getOrDefault("psync-relay/shard", "");
  }

  PodTemplateSpec relayPod() {
    return only(StatefulSet.class).getSpec().getTemplate();
  }

  /** The relays' pod, and the leaves' if there is one. */
  List<PodTemplateSpec> servingPods() {
    var leaves = all(Deployment.class).stream().map(each -> each.getSpec().getTemplate());
    return Stream.concat(Stream.of(relayPod()), leaves).toList();
  }

  static PodTemplateSpec podOf(CronJob job) {
    return job.getSpec().getJobTemplate().getSpec().getTemplate();
  }

  /** Init containers too, since a native sidecar is one. */
  static List<Container> containers(PodSpec pod) {
    return Stream.concat(pod.getInitContainers().stream(), pod.getContainers().stream()).toList();
  }

  String relayConf() {
    String name = only(StatefulSet.class).getMetadata().getName();
    return named(ConfigMap.class, name).getData().get("relay.conf");
  }
}
