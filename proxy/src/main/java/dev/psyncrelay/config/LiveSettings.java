package dev.psyncrelay.config;

import java.nio.file.Path;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The settings in force. Any thread may call. Changes happen one at a time, and listeners run on
 * the thread that makes the change, which may be an event loop: they must not block.
 */
public final class LiveSettings {
  private static final Logger log = LoggerFactory.getLogger(LiveSettings.class);

  private static final String ADDRESS = "[0-9.]+|.*:.*";

  private final @Nullable Path file;
  private final boolean upstreamIsFlag;
  private final List<BiConsumer<Settings, Settings>> listeners = new CopyOnWriteArrayList<>();
  private final Set<Directive<?>> changedSinceStart = new LinkedHashSet<>();
  // CONFIG REWRITE has a lock of its own, so that no change waits for the disk.
  private final Object rewriteLock = new Object();
  private volatile Settings current;
  private volatile @Nullable Endpoint configuredUpstream;
  private volatile Runnable afterRewrite = () -> {};

  public LiveSettings(Settings settings) {
    this(settings, null, true);
  }

  private LiveSettings(Settings settings, @Nullable Path file, boolean upstreamIsFlag) {
    this.upstreamIsFlag = upstreamIsFlag;
    configuredUpstream = settings.replicaOf();
    this.current = settings;
    this.file = file;
  }

  /** Reads a command line of the form {@code [FILE] [--directive value ...]}. */
  public static LiveSettings load(List<String> args) {
    return load(args, List.of());
  }

  /**
   * Throws one {@link ConfigException} with every problem, including those that {@code
   * furtherChecks} throw for what could be read.
   */
  public static LiveSettings load(List<String> args, List<Consumer<Settings>> furtherChecks) {
    Path file = args.isEmpty() || args.get(0).startsWith("--") ? null : Scalars.path(args.get(0));
    List<String> flags = args.subList(file == null ? 0 : 1, args.size());
    if (!flags.isEmpty() && !flags.get(0).startsWith("--")) {
      throw new ConfigException("command line: only --directive flags may follow the file");
    }
    var reader = new ConfigReader();
    var problems = new ConfigProblems();
    if (file != null) {
      problems.attempt(() -> reader.readFile(file));
    }
    problems.attempt(() -> reader.readFlags(flags));
    Settings settings = reader.settings();
    problems.attempt(() -> Consistency.check(settings));
    furtherChecks.forEach(check -> problems.attempt(() -> check.accept(settings)));
    problems.throwIfAny();
    boolean upstreamIsFlag =
        flags.stream().anyMatch(flag -> flag.matches("(?is)--(replicaof|slaveof)\\b.*"));
    return new LiveSettings(settings, file, upstreamIsFlag);
  }

  public Settings current() {
    return current;
  }

  /** The configuration file, if the relay was started with one. */
  public @Nullable Path file() {
    return file;
  }

  /** Calls the listener with the old and the new settings after each change. */
  public void onChange(BiConsumer<Settings, Settings> oldAndNew) {
    listeners.add(oldAndNew);
  }

  /** The upstream that the same command line would name at the next start. */
  public @Nullable Endpoint configuredUpstream() {
    return configuredUpstream;
  }

  /** The action runs after each CONFIG REWRITE, on its thread, and may block. */
  public void afterRewrite(Runnable action) {
    afterRewrite = action;
  }

  /** CONFIG GET: the directives and aliases that match any pattern, secrets masked. */
  public Map<String, String> get(List<String> globs) {
    DirectiveValues values = current.copyOfValues();
    List<String> patterns = globs.stream().map(Scalars::lowerCase).toList();
    Map<String, String> found = new LinkedHashMap<>();
    Directives.byName()
        .forEach(
            (name, directive) -> {
              if (patterns.stream().anyMatch(pattern -> Glob.matches(pattern, name))) {
                found.put(name, replyText(values, directive));
              }
            });
    return found;
  }

  private static String replyText(DirectiveValues values, Directive<?> directive) {
    String text = String.join(" ", values.maskedWords(directive));
    // Redis still gives this class its old name here, and tools that parse the reply expect it.
    return directive.equals(Directives.BUFFER_LIMIT) ? text.replace("replica", "slave") : text;
  }

  /** CONFIG SET: applies every name and value pair, or throws {@link ConfigException} and none. */
  public synchronized void set(List<String> namesAndValues) {
    if (namesAndValues.isEmpty() || namesAndValues.size() % 2 != 0) {
      throw new ConfigException("expected pairs of a directive and its value");
    }
    DirectiveValues values = current.copyOfValues();
    Set<Directive<?>> named = new HashSet<>();
    for (int i = 0; i < namesAndValues.size(); i += 2) {
      Directive<?> directive = liveDirective(namesAndValues.get(i));
      if (!named.add(directive)) {
        throw new ConfigException(directive.name() + " is given twice");
      }
      try {
        values.set(directive, List.of(namesAndValues.get(i + 1)));
        // A tool that writes back what CONFIG GET gave it would set a password that anyone knows.
        if (Directives.secretOf(directive) != null
            && values.words(directive).contains(DirectiveValues.MASK)) {
          throw new ConfigException("that is the mask that CONFIG GET shows, not a password");
        }
      } catch (ConfigException e) {
        throw e.at(directive.name());
      }
    }
    change(values, named);
  }

  private static Directive<?> liveDirective(String name) {
    String lower = Scalars.lowerCase(name);
    Directive<?> directive =
        Directives.valuelessNames().contains(lower) ? null : DirectiveNames.find(name);
    if (Directives.REPLICAOF.equals(directive)) {
      throw new ConfigException("use the REPLICAOF command to change " + lower);
    }
    if (directive == null || !directive.live()) {
      throw new ConfigException(lower + " cannot change while the relay runs; set it and restart");
    }
    return directive;
  }

  /** Names a new upstream. Throws {@link ConfigException} for a host or port that cannot be one. */
  public synchronized void setReplicaOf(Endpoint upstream) {
    DirectiveValues values = current.copyOfValues();
    values.set(Directives.REPLICAOF, Syntaxes.UPSTREAM.format(Optional.of(upstream)));
    change(values, Set.of(Directives.REPLICAOF));
  }

  /** A change that CONFIG REWRITE does not save. False if {@code edit} returned its argument. */
  synchronized boolean update(UnaryOperator<Settings> edit) {
    Settings next = edit.apply(current);
    boolean changed = !next.equals(current);
    if (changed) {
      publish(next);
    }
    return changed;
  }

  private void change(DirectiveValues values, Set<Directive<?>> named) {
    Settings next = current.with(values);
    changedSinceStart.addAll(named);
    publish(next);
  }

  private void publish(Settings next) {
    Settings old = current;
    current = next;
    next.warnings().stream()
        .filter(warning -> !old.warnings().contains(warning))
        .forEach(log::warn);
    for (BiConsumer<Settings, Settings> listener : listeners) {
      try {
        listener.accept(old, next);
      } catch (RuntimeException e) {
        log.error("A changed setting was not applied everywhere", e);
      }
    }
  }

  /**
   * CONFIG REWRITE: writes what changed since the start into the file, or throws {@link
   * ConfigException}. Waits for the disk, so it is not for an event loop.
   */
  public void rewrite() {
    if (file == null) {
      throw new ConfigException("the relay is running without a config file");
    }
    synchronized (rewriteLock) {
      Settings written;
      List<Directive<?>> changed;
      boolean keepsName;
      synchronized (this) {
        written = current;
        keepsName = needsConfiguredName(written);
        changed =
            changedSinceStart.stream()
                .filter(each -> !(keepsName && each.equals(Directives.REPLICAOF)))
                .toList();
      }
      ConfigRewriter.rewrite(file, changed, written.copyOfValues());
      if (!upstreamIsFlag && !keepsName) {
        configuredUpstream = written.replicaOf();
      }
      afterRewrite.run();
    }
  }

  /**
   * Sentinel names the master by address and then asks for a rewrite. The name that its certificate
   * is checked against must outlast that, so the address is kept only in the data folder.
   */
  private boolean needsConfiguredName(Settings now) {
    Endpoint configured = configuredUpstream;
    Endpoint upstream = now.replicaOf();
    return now.tls().replication()
        && now.tlsVerifyName()
        && configured != null
        && upstream != null
        && !configured.host().matches(ADDRESS)
        && upstream.host().matches(ADDRESS);
  }
}
