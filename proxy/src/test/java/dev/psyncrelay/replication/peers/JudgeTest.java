package dev.psyncrelay.replication.peers;

import static dev.psyncrelay.replication.Views.history;
import static dev.psyncrelay.replication.Views.server;
import static org.assertj.core.api.Assertions.assertThat;

import dev.psyncrelay.config.Endpoint;
import dev.psyncrelay.replication.Views;
import dev.psyncrelay.replication.history.StoreView;
import dev.psyncrelay.replication.peers.Fitness.Grade;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Each row changes the INFO of a sound replica. It, the master and the log are at 9000 of id a. */
class JudgeTest {
  private static final String REPLICA =
      """
      run_id:r redis_version:7.0.15 role:slave master_link_status:up slave_read_only:1
      master_replid:a master_replid2:- second_repl_offset:-1 master_repl_offset:9000
      repl_backlog_active:1 repl_backlog_first_byte_offset:1 db0:keys=100,expires=0
      """;
  private static final String MASTER = REPLICA + "role:master master_link_status: ";

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      REPLICA     | FIT      | ''
      LEAF        | FIT      | ''
      REPLICA     | UNFIT    | master_replid:x
      REPLICA     | UNFIT    | role:master
      REPLICA     | UNFIT    | master_link_status:down
      LEAF        | BEHIND   | master_link_status:down
      REPLICA     | BEHIND   | master_repl_offset:8999
      NAMED       | FIT      | master_repl_offset:8000
      NAMED       | BEHIND   | master_repl_offset:7999
      REPLICA     | UNFIT    | master_repl_offset:9999
      # Only the operator can vouch for a server that cannot be checked, or name the master.
      REPLICA     | UNFIT    | master_replid:
      NAMED       | FIT      | master_replid:
      NAMED       | FIT      | role:master
      NAMED       | UNFIT    | role:master master_replid:x
      # Somebody else's relay is no source.
      REPLICA     | UNFIT    | relay_version:1
      LEAF        | UNFIT    | relay_version:1
      SIBLING     | FIT      | relay_version:1
      NAMED       | FIT      | relay_version:1
      RELAY_ABOVE | FIT      | relay_version:1
      # Signs that it holds other data. A cache's demoted master shows none.
      NAMED       | UNFIT    | slave_read_only:0
      NAMED       | UNFIT    | unexpected_error_replies:1
      REPLICA     | UNFIT    | evicted_keys:1
      REPLICA     | UNFIT    | evicted_keys:1 setting+replica-ignore-maxmemory:no
      REPLICA     | FIT      | evicted_keys:1 setting+replica-ignore-maxmemory:yes
      # The master could not load its RDB.
      REPLICA     | FIT      | redis_version:6.2.0
      REPLICA     | UNFIT    | redis_version:7.2.0
      REPLICA     | UNFIT    | redis_version:99.0.0
      REPLICA     | UNFIT    | module+search:1
      REPLICA     | FIT      | module+lua:1
      # A fork must not end a leaf.
      LEAF        | FIT      | used_memory:500 total_system_memory:1000
      LEAF        | UNFIT    | used_memory:501 total_system_memory:1000
      LEAF        | FIT      | used_memory:900 maxmemory:1000
      LEAF        | UNFIT    | used_memory:901 maxmemory:1000
      REPLICA     | STRAINED | used_memory:901 maxmemory:1000
      NAMED       | FIT      | used_memory:901 maxmemory:1000
      REPLICA     | STRAINED | rdb_bgsave_in_progress:1
      LEAF        | STRAINED | aof_rewrite_in_progress:1
      """)
  void forASnapshot(Peer.Kind kind, Grade expected, String info) {
    assertThat(grade(snapshot("", false, false), kind, info)).isEqualTo(expected);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      # the master's INFO                   | kind    | grade | the source's
      redis_version:8.4.0 cluster_enabled:1 | REPLICA | UNFIT | ''
      redis_version:8.4.0 cluster_enabled:1 | REPLICA | FIT   | cluster_enabled:1
      redis_version:8.4.0 cluster_enabled:1 | LEAF    | FIT   | ''
      redis_version:8.2.0 cluster_enabled:1 | REPLICA | FIT   | ''
      redis_version:99.1.0                  | REPLICA | FIT   | redis_version:99.1.5
      redis_version:99.1.0                  | REPLICA | UNFIT | redis_version:99.2.0
      valkey_version:9.0.0                  | REPLICA | FIT   | redis_version:7.2.0
      valkey_version:9.0.0                  | REPLICA | UNFIT | redis_version:7.4.0
      module+search:1                       | REPLICA | FIT   | module+search:1
      """)
  void forASnapshotOfThisMaster(String master, Peer.Kind kind, Grade expected, String info) {
    assertThat(grade(snapshot(master, false, false), kind, info)).isEqualTo(expected);
  }

  @Test
  void wholeScriptsRuleOutEveryReplicaAndAStreamNeedsALink() {
    assertThat(grade(snapshot("", true, false), Peer.Kind.NAMED, "")).isEqualTo(Grade.UNFIT);
    Want withStream = snapshot("", false, true);
    assertThat(grade(withStream, Peer.Kind.NAMED, "")).isEqualTo(Grade.FIT);
    assertThat(grade(withStream, Peer.Kind.NAMED, MASTER)).isEqualTo(Grade.UNFIT);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      REPLICA | FIT   | master_repl_offset:9500 repl_backlog_first_byte_offset:9001
      REPLICA | UNFIT | master_repl_offset:9500 repl_backlog_first_byte_offset:9002
      REPLICA | UNFIT | master_repl_offset:8999
      REPLICA | UNFIT | repl_backlog_active:0
      REPLICA | UNFIT | master_link_status:down
      REPLICA | UNFIT | master_replid:x
      NAMED   | UNFIT | master_replid:
      REPLICA | UNFIT | relay_version:1
      SIBLING | FIT   | relay_version:1
      """)
  void forMissingLog(Peer.Kind kind, Grade expected, String info) {
    var want = new Want.MissingLog(history("a", false), "a", 9000, true);
    assertThat(grade(want, kind, info)).isEqualTo(expected);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      served | FIT      | ''
      served | UNFIT    | relay_version:
      served | UNFIT    | master_repl_offset:8999
      served | UNFIT    | master_replid:x
      served | FIT      | master_replid:x master_replid2:a second_repl_offset:9001
      served | UNFIT    | master_replid:x master_replid2:a second_repl_offset:9000
      held   | UNFIT    | ''
      empty  | FIT      | master_replid:x
      empty  | UNFIT    | master_link_status:down master_repl_offset:0
      # Two relays that are cut off must not feed each other.
      served | UNFIT    | master_link_status:down
      served | UNFIT    | relay_upstream_via:other
      served | STRAINED | master_link_status:down master_repl_offset:9001
      """)
  void forTheLiveStream(String store, Grade expected, String info) {
    var view =
        new StoreView(
            store.equals("empty") ? null : history("a", false),
            store.equals("held") ? history("b", true) : null,
            null);
    assertThat(grade(new Want.LiveStream(view), Peer.Kind.SIBLING, "relay_version:1 " + info))
        .isEqualTo(expected);
  }

  /** DEL of one key takes 20 bytes, and each further key 7. */
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      REPLICA | FIT     | ''
      REPLICA | DIFFERS | db0:keys=99
      NAMED   | DIFFERS | db0:keys=101
      LEAF    | DIFFERS | db0:
      REPLICA | DIFFERS | db0:keys=99 db1:keys=1
      REPLICA | DIFFERS | db0:keys=101 master_repl_offset:8981
      REPLICA | FIT     | db0:keys=101 master_repl_offset:8980
      REPLICA | DIFFERS | db0:keys=102 master_repl_offset:8974
      REPLICA | FIT     | db0:keys=102 master_repl_offset:8973
      REPLICA | FIT     | db0:keys=99 master_repl_offset:9020
      # A check that cannot be made has failed.
      REPLICA | UNFIT   | run_id:
      REPLICA | UNFIT   | master_replid:x
      NAMED   | FIT     | run_id:
      """)
  void keyCountsMayDifferByWhatTheLogBetweenCanChange(Peer.Kind kind, Grade expected, String info) {
    assertThat(Judge.byKeyCounts(peer(kind), server(REPLICA + info), server(MASTER)).grade())
        .isEqualTo(expected);
  }

  @Test
  void aDiscoveredServerIsNotUsedWithoutTheMastersCounts() {
    assertThat(
            Judge.byKeyCounts(peer(Peer.Kind.REPLICA), server(REPLICA), ServerFacts.NONE).willDo())
        .isFalse();
  }

  /** It must be from 8000 or later. Offset 9999 has had two meanings. */
  private static Want snapshot(String masterInfo, boolean sendsScripts, boolean withStream) {
    var log = new Views.Stored();
    log.ambiguousOffset = 9999;
    var master = new MasterFacts(server(MASTER + masterInfo), sendsScripts, "", "");
    return new Want.FreshSnapshot(master, "a", log.view(), 8000, 9000, withStream);
  }

  private static Grade grade(Want want, Peer.Kind kind, String info) {
    return Judge.judge(want, peer(kind), server(REPLICA + info)).grade();
  }

  private static Peer peer(Peer.Kind kind) {
    return new Peer(kind, new Endpoint("source", 6379));
  }
}
