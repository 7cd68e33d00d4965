package dev.psyncrelay;

import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAPackage;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAnyPackage;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideOutsideOfPackage;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.simpleNameContaining;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ArchitectureTest {
  private static final String RDB_PARSER = "dev.psyncrelay.rdb..";
  private static final String BACKLOG_STORE = "dev.psyncrelay.store..";
  private static final JavaClasses CODE =
      new ClassFileImporter()
          .withImportOption(ImportOption.Predefined.DO_NOT_INCLUDE_TESTS)
          .importPackages("dev.psyncrelay");

  @Test
  void packagesHaveNoCycles() {
    slices().matching("dev.psyncrelay.(**)").should().beFreeOfCycles().check(CODE);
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
