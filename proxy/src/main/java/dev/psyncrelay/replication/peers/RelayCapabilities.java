package dev.psyncrelay.replication.peers;

import dev.psyncrelay.replication.history.Origin;
import dev.psyncrelay.runtime.EnumNames;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;

/** What one relay tells another in {@code REPLCONF capa}, where Redis ignores unknown values. */
public final class RelayCapabilities {
  /** Answer only once your own master is known to be alive. */
  public static final String CONFIRM = "relay-confirm";

  /** Compress all that follows PSYNC, if you can. */
  public static final String ZSTD = "relay-zstd";

  /** The asker stores the log and judges it for its own leaves, so it may replay anything. */
  public static final String CHECKS_REPLAY = "relay-checks-replay";

  /** Fetch no snapshot for this request, unless {@link #REACH} says whom you may ask. */
  private static final String NO_FETCH = "relay-no-fetch";

  private static final String REACH = "relay-reach=";
  private static final String TAKES_FROM_LEAF = "relay-takes-from-leaf";
  private static final String MASTER_ONLY = "relay-master-only";
  private static final String GATHER = "relay-gather-ms=";
  private static final String MIN_OFFSET = "relay-min-offset=";
  private static final String PLANNED_FOR = "relay-planned-for=";
  private static final int PLANNED_ID_CHARS = 12;

  private RelayCapabilities() {}

  /** What a relay says in its greeting. The reach keeps two relays from asking each other. */
  public static List<String> ofRelay(Reach reach) {
    return switch (reach) {
      case ANYONE -> List.of(CHECKS_REPLAY);
      case NOBODY -> List.of(CHECKS_REPLAY, NO_FETCH);
      case OWN_LEAVES, ALL_BUT_MASTER ->
          List.of(CHECKS_REPLAY, NO_FETCH, REACH + EnumNames.label(reach));
    };
  }

  /**
   * What a relay adds when it asks for a snapshot.
   *
   * @param minOffset an older snapshot is of no use
   * @param gather how long a fetch for it may wait for more leaves
   */
  public static List<String> forSnapshot(
      Peer peer, Origin.Trust least, long minOffset, Duration gather) {
    var wishes = new ArrayList<String>();
    if (minOffset > 0) {
      wishes.add(MIN_OFFSET + minOffset);
    }
    if (gather.toMillis() > 0) {
      wishes.add(GATHER + gather.toMillis());
    }
    if (least != Origin.Trust.MASTERS_SIDE) {
      wishes.add(least == Origin.Trust.LEAF ? TAKES_FROM_LEAF : MASTER_ONLY);
    }
    if (least == Origin.Trust.LEAF && peer.kind() == Peer.Kind.SIBLING) {
      wishes.add(REACH + EnumNames.label(Reach.OWN_LEAVES));
    }
    return wishes;
  }

  /** The least trusted snapshot that the relay takes. */
  public static Origin.Trust trustIn(Set<String> capabilities) {
    return capabilities.contains(MASTER_ONLY)
        ? Origin.Trust.MASTER
        : capabilities.contains(TAKES_FROM_LEAF) ? Origin.Trust.LEAF : Origin.Trust.MASTERS_SIDE;
  }

  public static Duration gatherIn(Set<String> capabilities) {
    return Duration.ofMillis(Math.min(Integer.MAX_VALUE, numberIn(capabilities, GATHER)));
  }

  public static Reach reachIn(Set<String> capabilities) {
    if (!capabilities.contains(NO_FETCH)) {
      return Reach.ANYONE;
    }
    return Arrays.stream(Reach.values())
        .filter(reach -> capabilities.contains(REACH + EnumNames.label(reach)))
        .findFirst()
        .orElse(Reach.NOBODY);
  }

  /** The PSYNC rests on an INFO that showed this id. After a change of id it must be made anew. */
  public static String plannedFor(String id) {
    // The start of an id is enough, and a capability has a length limit.
    return PLANNED_FOR + id.substring(0, Math.min(id.length(), PLANNED_ID_CHARS));
  }

  public static boolean plannedForAnother(Set<String> capabilities, String id) {
    return capabilities.stream()
        .anyMatch(
            capability ->
                capability.startsWith(PLANNED_FOR) && !capability.equalsIgnoreCase(plannedFor(id)));
  }

  /** 0 if none was named. */
  public static long minOffsetIn(Set<String> capabilities) {
    return numberIn(capabilities, MIN_OFFSET);
  }

  private static long numberIn(Set<String> capabilities, String name) {
    return capabilities.stream()
        .filter(
            capability ->
                capability.startsWith(name)
                    && capability.substring(name.length()).matches("[0-9]{1,18}"))
        .mapToLong(capability -> Long.parseLong(capability.substring(name.length())))
        .max()
        .orElse(0);
  }
}
