package dev.psyncrelay.server;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.monitoring.status.DiskStatus;
import dev.psyncrelay.monitoring.status.DownstreamStatus;
import dev.psyncrelay.monitoring.status.DownstreamStatus.DropReason;
import dev.psyncrelay.monitoring.status.DownstreamStatus.FullSyncReason;
import dev.psyncrelay.monitoring.status.DownstreamStatus.PartialSyncReason;
import dev.psyncrelay.monitoring.status.FetchReason;
import dev.psyncrelay.monitoring.status.FetchStatus;
import dev.psyncrelay.monitoring.status.ForkReason;
import dev.psyncrelay.monitoring.status.HistoryStatus;
import dev.psyncrelay.monitoring.status.LeafStatus;
import dev.psyncrelay.monitoring.status.RelayStatus;
import dev.psyncrelay.monitoring.status.ThrottleStatus;
import dev.psyncrelay.monitoring.status.UpstreamStatus;
import dev.psyncrelay.monitoring.status.WireStatus;
import dev.psyncrelay.replication.serve.Holds;
import dev.psyncrelay.replication.serve.LeafInput;
import dev.psyncrelay.replication.serve.SyncRequest;
import dev.psyncrelay.replication.serve.WrittenKeys;
import dev.psyncrelay.server.commands.RelayControl;
import dev.psyncrelay.store.Lineage;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;

/** Answers every sync with {@link #SERVED} and records what it is told. */
public final class FakeRelay implements RelayControl {
  public static final String SERVED = "+CONTINUE\r\n";
  public static final String ID = "a".repeat(40);
  static final String OLD_ID = "b".repeat(40);

  public final List<SyncRequest> syncs = new CopyOnWriteArrayList<>();
  public final List<Channel> leafChannels = new CopyOnWriteArrayList<>();
  public final List<String> heard = new CopyOnWriteArrayList<>();
  public final CompletableFuture<Boolean> accepted = new CompletableFuture<>();
  public volatile Optional<String> snapshotObstacle = Optional.empty();
  public volatile Consumer<Endpoint> onFollow = upstream -> {};
  public volatile RelayStatus status = streaming();

  @Override
  public Holds holds() {
    throw new UnsupportedOperationException("it has no leaves to hold");
  }

  @Override
  public CompletableFuture<WrittenKeys> writtenKeys(String id, long after, long through) {
    throw new UnsupportedOperationException("it has no log");
  }

  @Override
  public RelayStatus status() {
    return status;
  }

  @Override
  public LeafInput serve(Channel channel, SyncRequest request) {
    syncs.add(request);
    leafChannels.add(channel);
    channel.writeAndFlush(Unpooled.copiedBuffer(SERVED, UTF_8));
    return new LeafInput() {
      @Override
      public void onAck(long offset) {
        heard.add("ack " + offset);
      }

      @Override
      public void onKeepAlive() {
        heard.add("newline");
      }
    };
  }

  @Override
  public Optional<String> refreshSnapshot(boolean fromMaster) {
    heard.add("snapshot " + fromMaster);
    return snapshotObstacle;
  }

  @Override
  public CompletableFuture<?> follow(Endpoint upstream) {
    return CompletableFuture.runAsync(() -> onFollow.accept(upstream), Runnable::run);
  }

  @Override
  public CompletableFuture<Boolean> acceptHeldHistory() {
    return accepted;
  }

  /** The log holds 101 to 900, and the id changed after 500. */
  static RelayStatus streaming() {
    var snapshot =
        new HistoryStatus.StoredSnapshot(
            400, 99, 1, 10, "master:6379", "master", List.of(new HistoryStatus.Database(3, 7, 2)));
    return statusOf(
        UpstreamStatus.State.STREAMING,
        new HistoryStatus(
            ID,
            OLD_ID,
            500,
            101,
            900,
            800,
            1,
            snapshot,
            new HistoryStatus.RestoreWindow(400, 1, 0),
            Lineage.of(OLD_ID).continueAs(ID, 500),
            1000),
        null,
        null);
  }

  public static RelayStatus beforeFirstSync() {
    return statusOf(UpstreamStatus.State.DOWN, null, null, null);
  }

  /** Every optional part is present. */
  static RelayStatus busy() {
    return statusOf(
        UpstreamStatus.State.SYNCING,
        streaming().history(),
        new RelayStatus.Hold("c".repeat(40), 100, 1, 1),
        new FetchStatus.Running(FetchReason.NEW_HISTORY, "master:6379", 1, 25, 100));
  }

  private static RelayStatus statusOf(
      UpstreamStatus.State state,
      HistoryStatus history,
      RelayStatus.Hold hold,
      FetchStatus.Running fetch) {
    long now = System.currentTimeMillis();
    var master = new Endpoint("master", 6379);
    var sync = new LeafStatus.Sync(1, 2, 3, 4, 5);
    List<LeafStatus> leaves =
        List.of(
            new LeafStatus(
                1, "<b>", 7001, LeafStatus.State.ONLINE, "", 1, 900, 850, 50, 3, 2500, 9, null),
            new LeafStatus(
                2, "h", 7002, LeafStatus.State.WAITING, "a, b", 1, 0, 0, 0, 0, 9000, 0, sync));
    return new RelayStatus(
        "1.2.3",
        "f".repeat(40),
        now,
        new RelayStatus.Readiness(true, "ready"),
        new RelayStatus.Readiness(true, "ready"),
        new UpstreamStatus(
            master,
            state,
            "said\r\nrole:master",
            true,
            false,
            now,
            now,
            900,
            1,
            5,
            1,
            2,
            0,
            0,
            "",
            List.of(),
            false,
            0),
        history,
        hold,
        new FetchStatus(
            fetch,
            Map.of(FetchReason.OPERATOR, 1L),
            0,
            0,
            Map.of(ForkReason.NO_CANDIDATE, 1L),
            "",
            false,
            List.of()),
        new DiskStatus(1, 2, 0, false, false, 3, 4000, 0, 0),
        new DownstreamStatus(
            leaves,
            Map.of(FullSyncReason.NEW_LEAF, 5L, FullSyncReason.TOO_OLD, 2L),
            Map.of(PartialSyncReason.CURRENT_ID, 3L, PartialSyncReason.EARLIER_ID, 1L),
            0,
            Map.of(DropReason.TIMEOUT, 1L),
            10,
            List.of(new DownstreamStatus.FailingLeaf("h:7002", 3)),
            Map.of(),
            0,
            List.of()),
        new ThrottleStatus(false, 0, "", 0, 0, 0),
        WireStatus.NONE,
        null);
  }
}
