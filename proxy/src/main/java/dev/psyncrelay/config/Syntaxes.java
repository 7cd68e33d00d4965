package dev.psyncrelay.config;

import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The kinds of value that directives take. */
final class Syntaxes {
  static final int MAX_PORT = 65535;
  static final String AUTO = "auto";
  private static final int MAX_ACK_LEAVES = 16;
  private static final List<String> TLS_PROTOCOLS = List.of("TLSv1.2", "TLSv1.3");

  /** A leaf must get a transaction whole or not at all, and can never drop a cluster's slots. */
  private static final Set<String> FIXED_COMMANDS =
      Set.of("MULTI", "EXEC", "CLUSTER", "SFLUSH", "TRIMSLOTS");

  static final Syntax<String> TEXT = freeText(word -> word, text -> text);
  static final Syntax<Path> PATH = freeText(Scalars::path, Path::toString);
  static final Syntax<Optional<Path>> OPTIONAL_PATH =
      freeText(
          word -> word.isEmpty() ? Optional.empty() : Optional.of(Scalars.path(word)),
          path -> path.map(Path::toString).orElse(""));
  static final Syntax<Boolean> YES_NO = word(Scalars::yesOrNo, yes -> yes ? "yes" : "no");
  static final Syntax<Integer> PORT = integer(0, MAX_PORT);
  static final Syntax<String> OPTIONAL_HOST =
      word(word -> word.isEmpty() ? word : Scalars.host(word), host -> host);
  static final Syntax<String> VERSION = word(Syntaxes::version, version -> version);
  static final Syntax<Optional<Long>> SIZE_OR_AUTO =
      word(
          word -> isKeyword(word, AUTO) ? Optional.empty() : Optional.of(Scalars.size(word)),
          size -> size.map(String::valueOf).orElse(AUTO));
  static final Syntax<Long> DISK_CAP =
      word(word -> Scalars.size(word) == 0 ? 0 : Scalars.size(word, Scalars.MB), String::valueOf);
  static final Syntax<List<String>> BIND = words(Syntaxes::bind, addresses -> addresses);
  static final Syntax<List<String>> PROTOCOLS = words(Syntaxes::protocols, names -> names);
  static final Syntax<List<String>> CIPHERS =
      word(
          word -> Arrays.stream(word.split("[:, ]")).filter(name -> !name.isEmpty()).toList(),
          names -> String.join(":", names));
  static final Syntax<List<Endpoint>> ENDPOINTS =
      words(
          words -> isBlank(words) ? List.of() : EndpointForms.PEERS.parse(words), Syntaxes::format);
  static final Syntax<Optional<Endpoint>> UPSTREAM =
      words(Syntaxes::upstream, upstream -> format(upstream.stream().toList()));
  static final Syntax<Optional<Set<Discovery>>> DISCOVERY =
      words(Syntaxes::discovery, value -> value.map(Syntaxes::format).orElse(List.of()));
  static final Syntax<BufferLimit> BUFFER_LIMIT =
      words(
          Syntaxes::bufferLimit,
          limit ->
              text("replica", limit.hardBytes(), limit.softBytes(), limit.softTime().toSeconds()));
  static final Syntax<Optional<Throttling>> THROTTLING =
      words(Syntaxes::throttling, value -> value.map(Syntaxes::format).orElse(List.of("off")));
  static final Syntax<AckPolicy> ACK_POLICY = words(Syntaxes::ackPolicy, Syntaxes::format);
  static final Syntax<Optional<SentinelMonitor>> MONITOR =
      words(Syntaxes::monitor, value -> value.map(Syntaxes::format).orElse(List.of()));
  static final Syntax<Optional<ClusterFollow>> CLUSTER =
      words(Syntaxes::clusterFollow, value -> value.map(Syntaxes::format).orElse(List.of()));
  static final Syntax<Map<String, ReplaySafety>> REPLAY_COMMANDS =
      words(Syntaxes::replayCommands, Syntaxes::formatReplayCommands);

  static final Syntax<String> ARCHIVE_URL = freeText(ArchivePlace::checkUrl, url -> url);
  static final Syntax<String> ARCHIVE_ENDPOINT = word(ArchivePlace::checkEndpoint, url -> url);
  static final Syntax<String> ARCHIVE_REGION = word(ArchivePlace::checkRegion, name -> name);
  static final Syntax<Duration> ARCHIVE_INTERVAL =
      word(
          word -> Duration.ofSeconds(Scalars.integer(word, 1, 86_400)),
          time -> Long.toString(time.toSeconds()));
  static final Syntax<Duration> PERIOD =
      word(Syntaxes::period, time -> Long.toString(time.toSeconds()));
  static final Syntax<Map<String, String>> UPSTREAM_COMMANDS =
      words(UpstreamCommands::parse, UpstreamCommands::format);

  private Syntaxes() {}

  private static Duration period(String word) {
    Matcher parts = Pattern.compile("([1-9][0-9]{0,9})([smhd]?)").matcher(Scalars.lowerCase(word));
    long seconds =
        !parts.matches()
            ? 0
            : Long.parseLong(parts.group(1))
                * switch (parts.group(2)) {
                  case "d" -> 86_400;
                  case "h" -> 3600;
                  case "m" -> 60;
                  default -> 1;
                };
    if (seconds == 0 || seconds > Duration.ofDays(36_500).toSeconds()) {
      throw new ConfigException(
          Words.show(word) + " is not a time such as 90s, 30m, 24h or 7d, of up to 100 years");
    }
    return Duration.ofSeconds(seconds);
  }

  static Syntax<Integer> integer(int min, int max) {
    return word(word -> Scalars.integer(word, min, max), String::valueOf);
  }

  static Syntax<Long> size(long minBytes) {
    return word(word -> Scalars.size(word, minBytes), String::valueOf);
  }

  static Syntax<Long> size(long minBytes, long maxBytes) {
    return word(word -> size(word, minBytes, maxBytes), String::valueOf);
  }

  private static long size(String word, long minBytes, long maxBytes) {
    long bytes = Scalars.size(word, minBytes);
    if (bytes > maxBytes) {
      throw new ConfigException(
          Words.show(word) + " is too large; the most is " + Scalars.showSize(maxBytes));
    }
    return bytes;
  }

  static Syntax<Duration> seconds(int min) {
    return word(word -> seconds(word, min), time -> Long.toString(time.toSeconds()));
  }

  private static Duration seconds(String word, int min) {
    return Duration.ofSeconds(Scalars.integer(word, min, Integer.MAX_VALUE));
  }

  static <E extends Enum<E>> Syntax<E> choice(Class<E> type) {
    return word(word -> Scalars.choice(word, type), Scalars::name);
  }

  private static String version(String word) {
    if (isKeyword(word, AUTO)) {
      return AUTO;
    }
    if (word.isEmpty() || word.matches("[0-9]{1,3}\\.[0-9]{1,3}\\.[0-9]{1,3}")) {
      return word;
    }
    throw new ConfigException(
        Words.show(word) + " is not a version such as 8.1.0, nor auto, nor \"\" for none");
  }

  private static List<String> bind(List<String> words) {
    expect(!isBlank(words), "one or more addresses", words);
    List<String> addresses = new ArrayList<>();
    for (String word : words) {
      String optional = word.startsWith("-") ? "-" : "";
      String address = word.substring(optional.length());
      boolean wildcard = address.equals("*") || address.equals("::*");
      addresses.add(optional + (wildcard ? address : Scalars.host(address)));
    }
    return List.copyOf(addresses);
  }

  private static List<String> protocols(List<String> words) {
    if (isBlank(words)) {
      return TLS_PROTOCOLS;
    }
    for (String word : words) {
      if (TLS_PROTOCOLS.stream().noneMatch(word::equalsIgnoreCase)) {
        throw new ConfigException(
            Words.show(word) + " is not supported; use TLSv1.2, TLSv1.3 or both");
      }
    }
    return TLS_PROTOCOLS.stream()
        .filter(protocol -> words.stream().anyMatch(protocol::equalsIgnoreCase))
        .toList();
  }

  private static Optional<Endpoint> upstream(List<String> words) {
    if (isBlank(words) || isKeyword(String.join(" ", words), "no one")) {
      return Optional.empty();
    }
    return Optional.of(Endpoint.parse(words));
  }

  private static Optional<Set<Discovery>> discovery(List<String> words) {
    if (isBlank(words)) {
      return Optional.empty();
    }
    if (words.stream().anyMatch(word -> isKeyword(word, "none"))) {
      expect(words.size() == 1, "replicas, leaves, both words, or none alone", words);
      return Optional.of(Set.of());
    }
    return Optional.of(
        Set.copyOf(words.stream().map(word -> Scalars.choice(word, Discovery.class)).toList()));
  }

  private static BufferLimit bufferLimit(List<String> words) {
    for (String word : words) {
      if (isKeyword(word, "normal") || isKeyword(word, "pubsub")) {
        throw new ConfigException(
            "the class "
                + word
                + " only makes sense to Redis; the relay has the class replica alone");
      }
    }
    expect(
        words.size() == 4
            && (isKeyword(words.get(0), "replica") || isKeyword(words.get(0), "slave")),
        "replica HARD SOFT SECONDS",
        words);
    return new BufferLimit(
        Scalars.size(words.get(1)), Scalars.size(words.get(2)), seconds(words.get(3), 0));
  }

  private static Optional<Throttling> throttling(List<String> words) {
    if (words.size() == 1 && isKeyword(words.get(0), "off")) {
      return Optional.empty();
    }
    expect(words.size() == 4, "LOW HIGH RATE DELAY, or off", words);
    var throttling =
        new Throttling(
            Scalars.size(words.get(0)),
            Scalars.size(words.get(1)),
            Scalars.size(words.get(2)),
            Scalars.integer(words.get(3), 0, Integer.MAX_VALUE));
    if (throttling.equals(new Throttling(0, 0, 0, 0))) {
      return Optional.empty();
    }
    if (throttling.lowBytes() > throttling.highBytes()) {
      throw new ConfigException("LOW is above HIGH; the order is LOW HIGH RATE DELAY");
    }
    if (throttling.highBytes() == 0
        || throttling.bytesPerSecond() == 0
        || throttling.maxDelayMillis() == 0) {
      throw new ConfigException("HIGH, RATE and DELAY must be above 0; write off to turn it off");
    }
    return Optional.of(throttling);
  }

  private static AckPolicy ackPolicy(List<String> words) {
    String usage = "stored, fsynced or leaves N";
    expect(!words.isEmpty(), usage, words);
    AckPolicy.Kind kind = Scalars.choice(words.get(0), AckPolicy.Kind.class);
    boolean counted = kind == AckPolicy.Kind.LEAVES;
    expect(words.size() == (counted ? 2 : 1), usage, words);
    return new AckPolicy(kind, counted ? Scalars.integer(words.get(1), 1, MAX_ACK_LEAVES) : 0);
  }

  private static Optional<SentinelMonitor> monitor(List<String> words) {
    if (isBlank(words)) {
      return Optional.empty();
    }
    String name = words.get(0);
    expect(
        words.size() >= 2 && !name.isEmpty() && !name.contains("://"),
        EndpointForms.SENTINELS.usage(),
        words);
    return Optional.of(
        new SentinelMonitor(name, EndpointForms.SENTINELS.parse(words.subList(1, words.size()))));
  }

  private static Optional<ClusterFollow> clusterFollow(List<String> words) {
    if (isBlank(words)) {
      return Optional.empty();
    }
    expect(
        words.size() >= 2 && words.get(0).matches("-?[0-9]+"),
        EndpointForms.CLUSTER_NODES.usage(),
        words);
    return Optional.of(
        new ClusterFollow(
            Scalars.integer(words.get(0), 0, ClusterFollow.LAST_SLOT),
            EndpointForms.CLUSTER_NODES.parse(words.subList(1, words.size()))));
  }

  private static Map<String, ReplaySafety> replayCommands(List<String> words) {
    if (isBlank(words)) {
      return Map.of();
    }
    expect(words.size() % 2 == 0, "NAME safe, or NAME wrong", words);
    Map<String, ReplaySafety> commands = new HashMap<>();
    for (int i = 0; i < words.size(); i += 2) {
      commands.put(commandName(words.get(i)), Scalars.choice(words.get(i + 1), ReplaySafety.class));
    }
    return Map.copyOf(commands);
  }

  private static String commandName(String word) {
    // The log's reader does not keep a longer name, so it would never match.
    if (!word.matches("[!-~]{1,32}")) {
      throw new ConfigException(
          Words.show(word) + " is not a command's name of 1 to 32 ASCII characters, with no space");
    }
    String name = word.toUpperCase(Locale.ROOT);
    if (FIXED_COMMANDS.contains(name)) {
      throw new ConfigException(
          "the rule for "
              + name
              + " cannot be changed, as it is for transactions or drops of slots");
    }
    return name;
  }

  private static List<String> formatReplayCommands(Map<String, ReplaySafety> commands) {
    return commands.entrySet().stream()
        .sorted(Map.Entry.comparingByKey())
        .flatMap(each -> text(each.getKey(), Scalars.name(each.getValue())).stream())
        .toList();
  }

  private static List<String> format(ClusterFollow follow) {
    List<String> words = new ArrayList<>(format(follow.nodes()));
    words.add(0, Integer.toString(follow.slot()));
    return words;
  }

  private static List<String> format(List<Endpoint> endpoints) {
    return endpoints.stream().flatMap(each -> text(each.host(), each.port()).stream()).toList();
  }

  private static List<String> format(Set<Discovery> places) {
    return places.isEmpty()
        ? List.of("none")
        : places.stream().sorted().map(Scalars::name).toList();
  }

  private static List<String> format(Throttling value) {
    return text(
        value.lowBytes(), value.highBytes(), value.bytesPerSecond(), value.maxDelayMillis());
  }

  private static List<String> format(AckPolicy policy) {
    String kind = Scalars.name(policy.kind());
    return policy.kind() == AckPolicy.Kind.LEAVES ? text(kind, policy.leaves()) : text(kind);
  }

  private static List<String> format(SentinelMonitor monitor) {
    List<String> words = new ArrayList<>(format(monitor.sentinels()));
    words.add(0, monitor.name());
    return words;
  }

  private static List<String> text(Object... values) {
    return Arrays.stream(values).map(String::valueOf).toList();
  }

  private static boolean isKeyword(String word, String keyword) {
    return Scalars.lowerCase(word).equals(keyword);
  }

  private static boolean isBlank(List<String> words) {
    return words.isEmpty() || words.equals(List.of(""));
  }

  /** The error quotes none of the words, since one may be a secret. */
  static void expect(boolean fits, String usage, List<String> words) {
    if (!fits) {
      boolean comment = words.stream().skip(1).anyMatch(word -> word.startsWith("#"));
      String found = words.size() == 1 ? "1 word" : words.size() + " words";
      throw new ConfigException(
          "expected "
              + usage
              + ", found "
              + found
              + (comment ? "; a comment needs a line of its own" : ""));
    }
  }

  private static <T> Syntax<T> freeText(Function<String, T> parser, Function<T, String> formatter) {
    return single("one value (in quotes if it holds spaces)", true, parser, formatter);
  }

  private static <T> Syntax<T> word(Function<String, T> parser, Function<T, String> formatter) {
    return single("one value", false, parser, formatter);
  }

  private static <T> Syntax<T> single(
      String usage, boolean isFreeText, Function<String, T> parser, Function<T, String> formatter) {
    return new Syntax<>(
        words -> {
          expect(words.size() == 1, usage, words);
          return parser.apply(words.get(0));
        },
        value -> List.of(formatter.apply(value)),
        isFreeText);
  }

  private static <T> Syntax<T> words(
      Function<List<String>, T> parser, Function<T, List<String>> formatter) {
    return new Syntax<>(parser, formatter, false);
  }
}
