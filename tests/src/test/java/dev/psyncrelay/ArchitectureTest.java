package dev.psyncrelay;

import static com.tngtech.archunit.base.DescribedPredicate.not;
import static com.tngtech.archunit.core.domain.JavaAccess.Predicates.target;
import static com.tngtech.archunit.core.domain.JavaAccess.Predicates.targetOwner;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAPackage;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAnyPackage;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideOutsideOfPackage;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.simpleNameContaining;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.type;
import static com.tngtech.archunit.core.domain.properties.HasName.Predicates.nameMatching;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import dev.psyncrelay.client.RedisClients;
import dev.psyncrelay.client.RedisLink;
import dev.psyncrelay.config.LiveSettings;
import dev.psyncrelay.runtime.Clock;
import dev.psyncrelay.runtime.ThreadLane;
import dev.psyncrelay.store.Store;
import java.util.List;
import java.util.concurrent.Executors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ArchitectureTest {
  private static final String RDB_PARSER = "dev.psyncrelay.rdb..";
  private static final String BACKLOG_STORE = "dev.psyncrelay.store..";
  private static final JavaClasses CODE =
      new ClassFileImporter()
          .withImportOption(ImportOption.Predefined.DO_NOT_INCLUDE_TESTS)
          .withImportOption(location -> !location.contains("/test-classes/"))
          .importPackages("dev.psyncrelay");

  @Test
  void packagesHaveNoCycles() {
    slices().matching("dev.psyncrelay.(**)").should().beFreeOfCycles().check(CODE);
  }

  /** From the top down. A layer may use only those below it. */
  private static final List<String> LAYERS =
      List.of(
          "cli",
          "server",
          "net",
          "throttle",
          "tools",
          "archiving",
          "replication",
          "client",
          "monitoring",
          "protocol",
          "runtime",
          "config");

  @Test
  void aLayerUsesOnlyThoseBelowIt() {
    for (int i = 1; i < LAYERS.size(); i++) {
      noClasses()
          .that()
          .resideInAPackage(layer(LAYERS.get(i)))
          .should()
          .dependOnClassesThat()
          .resideInAnyPackage(
              LAYERS.subList(0, i).stream().map(ArchitectureTest::layer).toArray(String[]::new))
          .check(CODE);
    }
  }

  private static String layer(String name) {
    return "dev.psyncrelay." + name + "..";
  }

  /** Or the simulator could not run it. */
  @Test
  void theCoreGetsItsTimeAndThreadsFromOutside() {
    noClasses()
        .that()
        .resideInAPackage(layer("replication"))
        .should()
        .callMethod(System.class, "nanoTime")
        .orShould()
        .callMethod(System.class, "currentTimeMillis")
        .orShould()
        .dependOnClassesThat()
        .belongToAnyOf(Thread.class, Executors.class, ThreadLane.class)
        .check(CODE);
  }

  @Test
  void theCoreDecidesAndLeavesSocketsToNet() {
    noClasses()
        .that()
        .resideInAPackage(layer("replication"))
        .should()
        .dependOnClassesThat(resideInAPackage("io.netty.."))
        .check(CODE);
  }

  /** A method that is added to the store counts as a mutator until it is listed here. */
  @Test
  void onlyTheHistoryPackageChangesTheStore() {
    noClasses()
        .that()
        .resideOutsideOfPackages(layer("replication.history"), BACKLOG_STORE)
        .should()
        .accessTargetWhere(
            targetOwner(type(Store.class))
                .and(not(target(nameMatching("open|close|histories|space|notes")))))
        .check(CODE);
  }

  @Test
  void locatingTheMasterNeedsNoSocketThreadOrSystemClock() {
    noClasses()
        .that()
        .resideInAPackage(layer("replication.follow.locate"))
        .should()
        .dependOnClassesThat(resideInAnyPackage("io.netty..", "io.lettuce.."))
        .orShould()
        .dependOnClassesThat()
        .belongToAnyOf(RedisClients.class, RedisLink.class, ThreadLane.class, LiveSettings.class)
        .orShould()
        .accessField(Clock.class, "SYSTEM")
        .check(CODE);
  }

  @ParameterizedTest
  @ValueSource(strings = {RDB_PARSER, BACKLOG_STORE})
  void aLibraryModuleUsesNoOtherModule(String module) {
    classes()
        .that()
        .resideInAPackage(module)
        .should()
        .onlyDependOnClassesThat(
            resideInAPackage(module).or(resideOutsideOfPackage("dev.psyncrelay..")))
        .check(CODE);
  }

  @Test
  void theStoreKnowsNoSockets() {
    noClasses()
        .that()
        .resideInAPackage(BACKLOG_STORE)
        .should()
        .dependOnClassesThat(
            resideInAnyPackage("io.netty..", "io.lettuce..").or(simpleNameContaining("Socket")))
        .check(CODE);
  }
}
