package dev.psyncrelay.deploy;

import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.ConfigMap;
import io.fabric8.kubernetes.api.model.Container;
import io.fabric8.kubernetes.api.model.ContainerPort;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.PodSpec;
import io.fabric8.kubernetes.api.model.PodTemplateSpec;
import io.fabric8.kubernetes.api.model.Service;
import io.fabric8.kubernetes.api.model.VolumeMount;
import io.fabric8.kubernetes.api.model.apps.StatefulSet;
import io.fabric8.kubernetes.api.model.batch.v1.CronJob;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;

/** What must hold for the chart and the sidecar example alike, and that no model can express. */
final class PodRules {
  /** A directive that is followed by a password itself, not by a file. */
  private static final Pattern INLINE_SECRET =
      Pattern.compile(
          "(?im)^\\s*(--)?(masterauth|primaryauth|peer-auth|requirepass|user|[a-z-]+-pass)(\\s|=|$)");

  private PodRules() {}

  static void check(Manifests manifests) {
    List<PodSpec> pods = new ArrayList<>();
    manifests.servingPods().forEach(pod -> pods.add(pod.getSpec()));
    manifests.all(CronJob.class).forEach(job -> pods.add(Manifests.podOf(job).getSpec()));
    manifests.all(Pod.class).forEach(pod -> pods.add(pod.getSpec()));
    for (PodSpec pod : pods) {
      isRestricted(pod);
      mountsExist(manifests, pod);
      for (Container container : Manifests.containers(pod)) {
        assertThat(container.getCommand()).noneMatch(INLINE_SECRET.asPredicate());
        assertThat(container.getArgs()).noneMatch(INLINE_SECRET.asPredicate());
        // Such a variable could be expanded into an argument.
        assertThat(container.getEnv())
            .noneMatch(e -> e.getValueFrom() != null && e.getValueFrom().getSecretKeyRef() != null);
      }
    }
    for (ConfigMap map : manifests.all(ConfigMap.class)) {
      assertThat(map.getData().keySet())
          .filteredOn(file -> !file.endsWith(".sh"))
          .map(map.getData()::get)
          .noneMatch(INLINE_SECRET.asPredicate());
    }
    for (Service service : manifests.all(Service.class)) {
      var selector = service.getSpec().getSelector().entrySet();
      assertThat(manifests.servingPods())
          .filteredOn(pod -> pod.getMetadata().getLabels().entrySet().containsAll(selector))
          .singleElement()
          .satisfies(pod -> reaches(service, pod));
    }
  }

  /** The "restricted" Pod Security Standard, and a read-only root. */
  static void isRestricted(PodSpec pod) {
    assertThat(pod.getSecurityContext().getRunAsNonRoot()).isTrue();
    assertThat(pod.getSecurityContext().getSeccompProfile().getType()).isEqualTo("RuntimeDefault");
    assertThat(pod.getAutomountServiceAccountToken()).isFalse();
    for (Container container : Manifests.containers(pod)) {
      var context = container.getSecurityContext();
      assertThat(context.getReadOnlyRootFilesystem()).isTrue();
      assertThat(context.getAllowPrivilegeEscalation()).isFalse();
      assertThat(context.getCapabilities().getDrop()).containsExactly("ALL");
    }
  }

  static void mountsExist(Manifests manifests, PodSpec pod) {
    List<String> volumes = new ArrayList<>();
    pod.getVolumes().forEach(volume -> volumes.add(volume.getName()));
    for (StatefulSet set : manifests.all(StatefulSet.class)) {
      if (set.getSpec().getTemplate().getSpec().equals(pod)) {
        set.getSpec()
            .getVolumeClaimTemplates()
            .forEach(c -> volumes.add(c.getMetadata().getName()));
      }
    }
    assertThat(volumes).doesNotHaveDuplicates();
    for (Container container : Manifests.containers(pod)) {
      assertThat(container.getVolumeMounts()).map(VolumeMount::getName).isSubsetOf(volumes);
    }
  }

  private static void reaches(Service service, PodTemplateSpec pod) {
    assertThat(service.getMetadata().getName()).matches("[a-z]([-a-z0-9]{0,61}[a-z0-9])?");
    List<String> ports =
        Manifests.containers(pod.getSpec()).stream()
            .flatMap(container -> container.getPorts().stream())
            .map(ContainerPort::getName)
            .toList();
    assertThat(service.getSpec().getPorts())
        .map(port -> port.getTargetPort().getStrVal())
        .isSubsetOf(ports);
  }
}
