package dev.psyncrelay.bench;

import dev.psyncrelay.lab.ServerBuild;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Leaves on the master, on a chained replica and on the relay, side by side in one run. */
public final class Bench {
  private static final String USAGE =
      """
      usage: bin/bench [--work small,large,unpiped,lag,busy,wait,idle,frozen,wave,join]
                       [--leaves 2,8,32] [--rounds 3] [--tiers direct,chained,relay]
                       [--peers SERVER,...] [--io-threads 0] [--tls no] [--beside 20]
                       [--scale 1] [--plot FILE.svg]
             bin/bench backlog GIGABYTES
             bin/bench regions
             bin/bench newcomer
             bin/bench reads MILLISECONDS_A_ROUND
             bin/bench archive PATH_OF_WEED
             bin/bench tools
             bin/bench jmh [JMH options]
        --work        wave sends a snapshot to leaves that discard it; join times real leaves,
                      each with its own copy of the data, until all are current under writes
        --peers       the programs to run as chained replicas; by default the master's, and
                      those that .ci/run has installed. "ratio" is the relay over the best
        --io-threads  of the chained replicas and the relay, a column each; 0 is the default
        --tls         yes puts the leaves on TLS, except the one that lag and busy time
        --beside      how many writes busy adds every millisecond; a list gives a curve
        --scale       multiplies the number of writes, and the keys of wave and join
        --plot        draws the CPU of the first work against the leaf count
      """;

  private List<Work> works = List.of(Work.values());
  private List<Integer> leafCounts = List.of(2, 8, 32);
  private List<Tier> tiers = List.of(Tier.values());
  private List<ServerBuild> peers = Setup.installedPeers();
  private List<Integer> ioThreads = List.of(0);
  private List<Integer> besides = List.of(20);
  private boolean tls;
  private int rounds = 3;
  private double scale = 1;
  private @Nullable Path plot;

  private Bench() throws IOException {}

  public static void main(String[] args) throws IOException {
    if (args.length > 0 && args[0].equals("jmh")) {
      org.openjdk.jmh.Main.main(Arrays.copyOfRange(args, 1, args.length));
      return;
    }
    if (args.length == 2 && args[0].equals("backlog") && args[1].matches("[1-9][0-9]{0,3}")) {
      Backlog.run(Integer.parseInt(args[1]));
      return;
    }
    if (List.of(args).equals(List.of("regions"))) {
      Regions.run();
      return;
    }
    if (List.of(args).equals(List.of("newcomer"))) {
      Newcomer.run();
      return;
    }
    if (args.length == 2 && args[0].equals("reads") && args[1].matches("[1-9][0-9]{0,5}")) {
      ReadPath.run(Duration.ofMillis(Long.parseLong(args[1])));
      return;
    }
    if (args.length == 2 && args[0].equals("archive")) {
      ArchiveSpeed.run(Path.of(args[1]));
      return;
    }
    if (List.of(args).equals(List.of("tools"))) {
      ToolSpeed.run();
      return;
    }
    if (List.of(args).contains("--help")) {
      System.out.print(USAGE);
      return;
    }
    var bench = new Bench();
    for (int i = 0; i < args.length; i += 2) {
      String value = i + 1 < args.length ? args[i + 1] : "";
      if (!bench.set(args[i], value)) {
        System.err.print("bin/bench: cannot use " + args[i] + " " + value + "\n" + USAGE);
        System.exit(2);
      }
    }
    bench.run();
  }

  private boolean set(String option, String value) {
    try {
      switch (option) {
        case "--work" -> works = split(value, name -> Work.valueOf(name.toUpperCase(Locale.ROOT)));
        case "--leaves" -> leafCounts = split(value, Integer::valueOf).stream().sorted().toList();
        case "--tiers" ->
            tiers =
                split(value, name -> Tier.valueOf(name.toUpperCase(Locale.ROOT))).stream()
                    .sorted()
                    .distinct()
                    .toList();
        case "--peers" -> peers = split(value, ServerBuild::of);
        case "--io-threads" -> ioThreads = split(value, Integer::parseUnsignedInt);
        case "--beside" -> besides = split(value, Integer::parseUnsignedInt);
        case "--tls" -> {
          if (!value.matches("yes|no")) {
            return false;
          }
          tls = value.equals("yes");
        }
        case "--rounds" -> rounds = Integer.parseInt(value);
        case "--scale" -> scale = Double.parseDouble(value);
        case "--plot" -> plot = Path.of(value);
        default -> throw new IllegalArgumentException(option);
      }
      return !value.isEmpty() && leafCounts.get(0) > 0 && rounds > 0 && scale > 0;
    } catch (IllegalArgumentException e) {
      return false;
    }
  }

  private static <T> List<T> split(String list, Function<String, T> parse) {
    return Arrays.stream(list.split(",", -1)).map(parse).toList();
  }

  private void run() throws IOException {
    System.out.printf(
        "%d cores, Java %s, %s; medians of %d interleaved rounds%n",
        Runtime.getRuntime().availableProcessors(),
        Runtime.version(),
        ServerBuild.forMasters(),
        rounds);
    List<Setup> columns = Setup.columns(tiers, peers, ioThreads, tls);
    System.out.printf("%-9s %6s  %-14s", "work", "leaves", "figure");
    columns.forEach(column -> System.out.printf(" %15s", column.label()));
    System.out.printf(" %7s%n", "ratio");
    for (Work work : works) {
      var cpu = new EnumMap<Tier, List<Double>>(Tier.class);
      for (int leaves : leafCounts) {
        for (int beside : work == Work.BUSY ? besides : List.of(0)) {
          compare(columns, work, leaves, beside)
              .getOrDefault(Work.TIER_CPU, Map.of())
              .forEach((tier, best) -> cpu.computeIfAbsent(tier, t -> new ArrayList<>()).add(best));
        }
      }
      if (plot != null && !cpu.isEmpty()) {
        String title = "CPU time of the tier that feeds the leaves (" + work.label() + ")";
        Files.writeString(plot, Plot.draw(title, leafCounts, cpu));
        plot = null;
      }
    }
  }

  /** Prints the medians, and returns each tier's lowest one by figure. */
  private Map<String, Map<Tier, Double>> compare(
      List<Setup> columns, Work work, int leaves, int beside) throws IOException {
    var figures = new LinkedHashMap<String, Map<Setup, List<Double>>>();
    for (int round = 0; round < rounds; round++) {
      for (Setup column : columns) {
        work.measure(column, leaves, scale, beside)
            .forEach(
                (name, value) ->
                    figures
                        .computeIfAbsent(name, unused -> new LinkedHashMap<>())
                        .computeIfAbsent(column, unused -> new ArrayList<>())
                        .add(value));
      }
    }
    String label = work.label() + (work == Work.BUSY ? "+" + beside : "");
    var lowest = new LinkedHashMap<String, Map<Tier, Double>>();
    figures.forEach(
        (name, byColumn) -> {
          System.out.printf("%-9s %6d  %-14s", label, leaves, name);
          lowest.put(name, printRow(byColumn));
        });
    return lowest;
  }

  private static Map<Tier, Double> printRow(Map<Setup, List<Double>> byColumn) {
    var lowest = new EnumMap<Tier, Double>(Tier.class);
    byColumn.forEach(
        (column, all) -> {
          System.out.printf(Locale.ROOT, " %15.2f", median(all));
          lowest.merge(column.tier(), median(all), Math::min);
        });
    Double relay = lowest.get(Tier.RELAY);
    Double chained = lowest.get(Tier.CHAINED);
    if (relay != null && chained != null && chained > 0) {
      System.out.printf(Locale.ROOT, " %7.2f", relay / chained);
    }
    System.out.println();
    return lowest;
  }

  static void print(String what, double value) {
    System.out.printf(Locale.ROOT, "%9.2f %s%n", value, what);
  }

  static double median(List<Double> values) {
    List<Double> sorted = values.stream().sorted().toList();
    return (sorted.get(sorted.size() / 2) + sorted.get((sorted.size() - 1) / 2)) / 2;
  }
}
