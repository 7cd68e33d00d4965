package dev.psyncrelay.monitoring.metrics;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.monitoring.status.ArchiveStatus;
import dev.psyncrelay.monitoring.status.DiskStatus;
import dev.psyncrelay.monitoring.status.DownstreamStatus;
import dev.psyncrelay.monitoring.status.DownstreamStatus.DropReason;
import dev.psyncrelay.monitoring.status.DownstreamStatus.FailingLeaf;
import dev.psyncrelay.monitoring.status.DownstreamStatus.FullSyncReason;
import dev.psyncrelay.monitoring.status.DownstreamStatus.GoneLeaf;
import dev.psyncrelay.monitoring.status.DownstreamStatus.PartialSyncReason;
import dev.psyncrelay.monitoring.status.DownstreamStatus.ReplayFlaw;
import dev.psyncrelay.monitoring.status.FetchReason;
import dev.psyncrelay.monitoring.status.FetchStatus;
import dev.psyncrelay.monitoring.status.ForkReason;
import dev.psyncrelay.monitoring.status.HistoryStatus;
import dev.psyncrelay.monitoring.status.LeafStatus;
import dev.psyncrelay.monitoring.status.ReadStatus;
import dev.psyncrelay.monitoring.status.RelayDetails;
import dev.psyncrelay.monitoring.status.RelayStatus;
import dev.psyncrelay.monitoring.status.ShardStatus;
import dev.psyncrelay.monitoring.status.ThrottleStatus;
import dev.psyncrelay.monitoring.status.UpstreamStatus;
import dev.psyncrelay.monitoring.status.WireStatus;
import dev.psyncrelay.store.Lineage;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;

/** Statuses to show. Numbers differ from each other, so that a swapped field is noticed. */
public final class SampleStatus {
  public static final long NOW_MILLIS = 1_700_000_000_000L;

  public static final RelayDetails DETAILS =
      new RelayDetails("relay-0:6380", true, OptionalLong.of(17), OptionalLong.of(42), "");

  private SampleStatus() {}

  /** A status with every optional part. */
  public static RelayStatus everything(List<LeafStatus> leaves, FailingLeaf... failing) {
    return new RelayStatus(
            "1.2.3",
            "f".repeat(40),
            NOW_MILLIS - 900_000,
            new RelayStatus.Readiness(true, "a snapshot is stored"),
            new RelayStatus.Readiness(false, "it is catching up"),
            new UpstreamStatus(
                new Endpoint("::1", 6379),
                UpstreamStatus.State.STREAMING,
                "",
                false,
                true,
                NOW_MILLIS - 1500,
                0,
                8990,
                2,
                7000,
                3,
                4,
                5,
                600,
                "10.0.0.7:6380",
                List.of("0123456789ab"),
                false,
                17),
            new HistoryStatus(
                "a".repeat(40),
                "b".repeat(40),
                2000,
                1001,
                9000,
                8900,
                NOW_MILLIS - 120_000,
                new HistoryStatus.StoredSnapshot(
                    3000,
                    4096,
                    NOW_MILLIS - 60_000,
                    11,
                    "10.0.0.8:6379",
                    "masters_side",
                    List.of(
                        new HistoryStatus.Database(0, 70, 7),
                        new HistoryStatus.Database(9, 30, 0))),
                new HistoryStatus.RestoreWindow(1500, NOW_MILLIS - 100_000, 1),
                Lineage.of("b".repeat(40)).continueAs("a".repeat(40), 2000),
                10_000),
            new RelayStatus.Hold("c".repeat(40), 100, 6, NOW_MILLIS - 45_000),
            new FetchStatus(
                new FetchStatus.Running(
                    FetchReason.OPERATOR, "replica:6379", NOW_MILLIS - 2500, 512, 5000),
                counts(FetchReason.class, 10),
                8,
                19,
                counts(ForkReason.class, 80),
                "timed out",
                true,
                List.of(
                    new FetchStatus.Source("10.0.0.8:6379", "replica", true, false, ""),
                    new FetchStatus.Source(
                        "10.0.0.9:7000", "leaf", false, true, "it has evicted keys"))),
            new DiskStatus(20_000, 100_000, 7500, false, true, 40, 250_000_000, 12, 13),
            new DownstreamStatus(
                leaves,
                counts(FullSyncReason.class, 20),
                counts(PartialSyncReason.class, 30),
                14,
                counts(DropReason.class, 50),
                77_000,
                List.of(failing),
                counts(ReplayFlaw.class, 70),
                18,
                List.of(
                    new GoneLeaf(
                        "10.0.0.3:7000",
                        "a".repeat(40),
                        5000,
                        NOW_MILLIS - 20_000,
                        DropReason.TIMEOUT),
                    new GoneLeaf(
                        "too-old:7000",
                        "b".repeat(40),
                        999,
                        NOW_MILLIS - 21_000,
                        DropReason.CLOSED_BY_PEER),
                    new GoneLeaf(
                        "diverged:7000",
                        "b".repeat(40),
                        2001,
                        NOW_MILLIS - 22_000,
                        DropReason.REWIND),
                    new GoneLeaf(
                        "unsafe:7000",
                        "a".repeat(40),
                        9000,
                        NOW_MILLIS - 23_000,
                        DropReason.UNSAFE_REPLAY))),
            new ThrottleStatus(true, 25, "a leaf is over its allowance", 3500, 15, 16),
            new WireStatus(
                new WireStatus.Totals(1, 2000, 9000), new WireStatus.Totals(2, 3000, 10_000)),
            new ShardStatus(5, "c".repeat(40), 7, true, 3))
        .with(
            new ArchiveStatus(
                "s3://backups/main",
                true,
                8800,
                NOW_MILLIS - 4000,
                10_000,
                NOW_MILLIS - 70_000,
                true,
                false,
                new ArchiveStatus.Totals(31_000, 32_000, 33, 34, 35),
                List.of(
                    new ArchiveStatus.Range(
                        "0123456789ab", NOW_MILLIS - 800_000, NOW_MILLIS - 6000, true)),
                "access denied",
                "branch ba9876543210"),
            new ReadStatus(70, 20, List.of(new ReadStatus.Target("near:7000", "leaf", 2, 50))));
  }

  /** A relay that was just started with no master and an empty folder. */
  public static RelayStatus fresh() {
    return new RelayStatus(
        "1.2.3",
        "f".repeat(40),
        NOW_MILLIS - 5000,
        new RelayStatus.Readiness(false, "no snapshot yet"),
        new RelayStatus.Readiness(false, "no snapshot yet"),
        new UpstreamStatus(
            null,
            UpstreamStatus.State.DOWN,
            "",
            false,
            true,
            0,
            NOW_MILLIS - 5000,
            0,
            0,
            0,
            0,
            0,
            0,
            0,
            "",
            List.of(),
            false,
            0),
        null,
        null,
        new FetchStatus(
            null,
            counts(FetchReason.class, 0),
            0,
            0,
            counts(ForkReason.class, 0),
            "",
            false,
            List.of()),
        new DiskStatus(0, 100_000, 0, false, false, 0, 0, 0, 0),
        new DownstreamStatus(
            List.of(),
            counts(FullSyncReason.class, 0),
            counts(PartialSyncReason.class, 0),
            0,
            counts(DropReason.class, 0),
            0,
            List.of(),
            counts(ReplayFlaw.class, 0),
            0,
            List.of()),
        new ThrottleStatus(false, 0, "", 0, 0, 0),
        WireStatus.NONE,
        null);
  }

  /** An online leaf on port 7000 that is {@code id} bytes and {@code 10 * id} ms behind. */
  public static LeafStatus online(long id, String host) {
    return new LeafStatus(
        id,
        host,
        7000,
        LeafStatus.State.ONLINE,
        "",
        NOW_MILLIS - 30_000,
        9000,
        9000 - id,
        id,
        10 * id,
        400,
        12_000,
        null);
  }

  /** A leaf on port 7000 that is being sent a snapshot. */
  public static LeafStatus syncing(long id, String host) {
    return new LeafStatus(
        id,
        host,
        7000,
        LeafStatus.State.SNAPSHOT,
        "",
        NOW_MILLIS - 8000,
        3000,
        0,
        6000,
        60_000,
        700,
        1100,
        new LeafStatus.Sync(7000, 1024, 4096, 333, 250));
  }

  private static <E extends Enum<E>> Map<E, Long> counts(Class<E> reasons, long first) {
    var counts = new EnumMap<E, Long>(reasons);
    for (E reason : reasons.getEnumConstants()) {
      counts.put(reason, first == 0 ? 0 : first + counts.size());
    }
    return counts;
  }
}
