package dev.psyncrelay.replication.follow;

import dev.psyncrelay.config.Settings;
import dev.psyncrelay.replication.peers.ServerFacts;
import java.lang.module.ModuleDescriptor;
import java.util.Comparator;
import java.util.List;
import java.util.regex.Pattern;

/**
 * The release that the relay announces to a Valkey master, which picks its RDB format by it. An old
 * format cannot hold every type, and the master then fails its snapshots.
 */
public final class AnnouncedVersion {
  private static final Pattern RELEASE = Pattern.compile("[0-9]{1,3}(\\.[0-9]{1,3}){2}");
  private static final Comparator<String> BY_RELEASE =
      Comparator.comparing(ModuleDescriptor.Version::parse);

  private AnnouncedVersion() {}

  /**
   * For {@code auto}: the oldest leaf's release, or with none the master's own, if that is later.
   */
  public static String choose(Settings settings, List<String> ofLeaves, ServerFacts master) {
    if (!settings.announcesVersionAutomatically()) {
      return settings.announceVersion();
    }
    String wanted = ofLeaves.stream().min(BY_RELEASE).orElse(master.info().text("valkey_version"));
    return RELEASE.matcher(wanted).matches()
            && BY_RELEASE.compare(wanted, settings.announceVersion()) > 0
        ? wanted
        : settings.announceVersion();
  }
}
