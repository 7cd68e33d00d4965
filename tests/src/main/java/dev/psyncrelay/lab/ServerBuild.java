package dev.psyncrelay.lab;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import redis.embedded.core.ExecutableProvider;

/**
 * A Redis or Valkey build to start servers from. The properties {@code lab.server} and {@code
 * lab.leafServer} each take a binary's name or path, {@code embedded}, or {@code
 * image:IMAGE[#COMMAND]}. The default is redis-server on PATH, else the embedded one.
 */
public final class ServerBuild {
  private static final String EMBEDDED = "embedded";
  private static final String IMAGE_PREFIX = "image:";
  private static final String COMMAND = "redis-server";
  private static final Pattern VERSION = Pattern.compile("(\\w+) server v=((\\d+)\\.(\\d+)\\S*)");
  private static final Map<String, ServerBuild> KNOWN = new ConcurrentHashMap<>();

  private final @Nullable String image;
  private final String command;
  private final String product;
  private final String version;
  private final int major;
  private final int minor;
  private @Nullable Boolean tls;

  /** The build for masters, their direct replicas and Sentinels. */
  public static ServerBuild forMasters() {
    String choice = System.getProperty("lab.server", "");
    if (choice.isEmpty()) {
      choice = Lab.findOnPath(COMMAND).map(Path::toString).orElse(EMBEDDED);
    }
    return of(choice);
  }

  /** The build for leaves; the masters' unless {@code lab.leafServer} is set. */
  public static ServerBuild forLeaves() {
    String choice = System.getProperty("lab.leafServer", "");
    return choice.isEmpty() ? forMasters() : of(choice);
  }

  public static ServerBuild of(String choice) {
    return KNOWN.computeIfAbsent(choice, ServerBuild::new);
  }

  private ServerBuild(String choice) {
    if (choice.startsWith(IMAGE_PREFIX)) {
      String[] parts = choice.substring(IMAGE_PREFIX.length()).split("#", 2);
      image = parts[0];
      command = parts.length > 1 ? parts[1] : COMMAND;
    } else {
      image = null;
      command = choice.equals(EMBEDDED) ? unpackEmbedded() : choice;
    }
    String banner = outputOf(image, List.of(command, "--version"));
    Matcher found = VERSION.matcher(banner);
    if (!found.find()) {
      throw new IllegalStateException(
          "'%s' does not run as a Redis server; install redis-server or set lab.server. It said: %s"
              .formatted(choice, banner));
    }
    product = found.group(1);
    version = found.group(2);
    major = Integer.parseInt(found.group(3));
    minor = Integer.parseInt(found.group(4));
  }

  public boolean isValkey() {
    return product.equals("Valkey");
  }

  /** Compares the product's own version number. */
  public boolean atLeast(int wantedMajor, int wantedMinor) {
    return major != wantedMajor ? major > wantedMajor : minor >= wantedMinor;
  }

  public boolean hasFunctions() {
    return atLeast(7, 0);
  }

  public boolean hasHashFieldTtls() {
    return isValkey() ? atLeast(9, 0) : atLeast(7, 4);
  }

  public synchronized boolean hasTls() {
    if (tls == null) {
      // Every build stops at the last directive; one without TLS stops at the first.
      String said = outputOf(image, List.of(command, "--tls-port", "0", "--no-such-directive"));
      tls = said.contains("no-such-directive") && !said.contains("tls-port");
    }
    return tls;
  }

  Running start(List<String> args, Path sharedDir, Path log) {
    List<String> argv = new ArrayList<>(List.of(command));
    argv.addAll(args);
    return start(image, argv, sharedDir, log);
  }

  @Override
  public String toString() {
    return product + " " + version;
  }

  private static Running start(@Nullable String image, List<String> argv, Path dir, Path log) {
    return image == null
        ? new Child(new ProcessBuilder(argv), log)
        : new Container(image, argv, dir, log);
  }

  private static String outputOf(@Nullable String image, List<String> argv) {
    try (Lab lab = new Lab()) {
      Path log = lab.newLog("probe");
      // Testcontainers counts a failing exit as a failed start, so a shell hides it.
      List<String> quiet = new ArrayList<>(List.of("sh", "-c", "\"$@\"; echo probed", "sh"));
      quiet.addAll(argv);
      lab.own(start(image, quiet, lab.dir(), log));
      Await.until(argv + " ends", () -> Logs.read(log).endsWith("probed\n"));
      return Logs.read(log);
    }
  }

  private static String unpackEmbedded() {
    Path binary = Unchecked.get(() -> ExecutableProvider.newJarResourceProvider().get()).toPath();
    if (!Files.isExecutable(binary)) {
      throw new IllegalStateException(binary + " cannot be run; install redis-server");
    }
    return binary.toString();
  }
}
