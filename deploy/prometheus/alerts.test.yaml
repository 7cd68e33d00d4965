# Run with: promtool test rules deploy/prometheus/alerts.test.yaml
# Values are one a minute. In each case only the instances listed under exp_alerts may fire.
rule_files:
  - ../../helm/psync-relay/files/alerts.yaml
evaluation_interval: 1m
tests:
  - name: a relay is known by its job or its metrics
    interval: 1m
    input_series:
      - {series: 'up{instance="named", job="psync-relay"}', values: 0x30}
      - {series: 'up{instance="seen", job="pods"}', values: 1 0x30}
      - {series: 'psync_relay_build_info{instance="seen", job="pods"}', values: 1 stale}
      - {series: 'up{instance="no-relay", job="pods"}', values: 0x30}
      - {series: 'up{instance="restarted", job="psync-relay"}', values: 1 0 1x30}
    alert_rule_test:
      - {eval_time: 1m, alertname: PsyncRelayDown, exp_alerts: []}
      - eval_time: 20m
        alertname: PsyncRelayDown
        exp_alerts:
          - exp_labels: {severity: critical, instance: named, job: psync-relay}
            exp_annotations: {summary: "Relay named does not answer scrapes."}
          - exp_labels: {severity: critical, instance: seen, job: pods}
            exp_annotations: {summary: "Relay seen does not answer scrapes."}

  - name: all targets of a job go, not just one
    interval: 1m
    input_series:
      - {series: 'up{instance="a", job="gone"}', values: 1 stale}
      - {series: 'psync_relay_build_info{instance="a", job="gone"}', values: 1 stale}
      - {series: 'up{instance="b", job="moved"}', values: 1 stale}
      - {series: 'psync_relay_build_info{instance="b", job="moved"}', values: 1 stale}
      - {series: 'up{instance="c", job="moved"}', values: _ 1x70}
    alert_rule_test:
      - {eval_time: 4m, alertname: PsyncRelayGone, exp_alerts: []}
      - eval_time: 10m
        alertname: PsyncRelayGone
        exp_alerts:
          - exp_labels: {severity: critical, job: gone}
            exp_annotations: {summary: "Job gone had relays and now has no target."}
      - {eval_time: 65m, alertname: PsyncRelayGone, exp_alerts: []}

  - name: a relay that stays unready fires but one that starts does not
    interval: 1m
    input_series:
      - {series: 'psync_relay_current{instance="stuck"}', values: 0x20}
      - {series: 'psync_relay_current{instance="started"}', values: 0x5 1x15}
    alert_rule_test:
      - {eval_time: 10m, alertname: PsyncRelayNotReady, exp_alerts: []}
      - eval_time: 16m
        alertname: PsyncRelayNotReady
        exp_alerts:
          - exp_labels: {severity: warning, instance: stuck}
            exp_annotations: {summary: "Relay stuck has not been ready for 15 minutes."}

  - name: a second fork within an hour fires, also if two relays made one each as they started
    interval: 1m
    input_series:
      - {series: 'psync_relay_master_forks_total{instance="a", job="old"}', values: 5x70 6x5 7x5}
      - {series: 'psync_relay_process_start_time_seconds{instance="a", job="old"}', values: -9000x90}
      - {series: 'psync_relay_master_forks_total{instance="b", job="rolled"}', values: _x70 1x20}
      - {series: 'psync_relay_process_start_time_seconds{instance="b", job="rolled"}', values: _x70 4200x20}
      - {series: 'psync_relay_master_forks_total{instance="c", job="rolled"}', values: _x75 1x20}
      - {series: 'psync_relay_process_start_time_seconds{instance="c", job="rolled"}', values: _x75 4500x20}
    alert_rule_test:
      - {eval_time: 73m, alertname: PsyncRelayMasterForking, exp_alerts: []}
      - eval_time: 80m
        alertname: PsyncRelayMasterForking
        exp_alerts:
          - exp_labels: {severity: warning, job: old}
            exp_annotations: {summary: "The relays of job old made their master fork 2 times in an hour."}
          - exp_labels: {severity: warning, job: rolled}
            exp_annotations: {summary: "The relays of job rolled made their master fork 2 times in an hour."}

  - name: leaves that go fire, but not if they moved to a sibling or the master is down
    interval: 1m
    input_series:
      - {series: 'psync_relay_downstream_leaves{instance="a", job="lost", state="online"}', values: 5x60 3x90}
      - {series: 'psync_relay_upstream_up{instance="a", job="lost"}', values: 1x150}
      - {series: 'psync_relay_downstream_leaves{instance="b", job="moved", state="online"}', values: 4x60 0x90}
      - {series: 'psync_relay_downstream_leaves{instance="c", job="moved", state="online"}', values: 0x60 4x90}
      - {series: 'psync_relay_upstream_up{instance="b", job="moved"}', values: 1x150}
      - {series: 'psync_relay_downstream_leaves{instance="d", job="outage", state="online"}', values: 5x60 0x90}
      - {series: 'psync_relay_upstream_up{instance="d", job="outage"}', values: 1x60 0x90}
    alert_rule_test:
      - {eval_time: 65m, alertname: PsyncRelayLeavesVanished, exp_alerts: []}
      - eval_time: 75m
        alertname: PsyncRelayLeavesVanished
        exp_alerts:
          - exp_labels: {severity: warning, job: lost}
            exp_annotations: {summary: "The relays of job lost have 2 leaves fewer than usual."}
      - {eval_time: 130m, alertname: PsyncRelayLeavesVanished, exp_alerts: []}

  - name: an outage fires but a running sync or a short cut does not
    interval: 1m
    input_series:
      - {series: 'psync_relay_upstream_down_seconds{instance="cut"}', values: 0+60x10}
      - {series: 'psync_relay_upstream_state{instance="cut", state="syncing"}', values: 0x10}
      - {series: 'psync_relay_upstream_down_seconds{instance="syncing"}', values: 0+60x10}
      - {series: 'psync_relay_upstream_state{instance="syncing", state="syncing"}', values: 1x10}
      - {series: 'psync_relay_upstream_down_seconds{instance="blip"}', values: 0 5 0x10}
    alert_rule_test:
      - {eval_time: 2m, alertname: PsyncRelayUpstreamDown, exp_alerts: []}
      - eval_time: 3m
        alertname: PsyncRelayUpstreamDown
        exp_alerts:
          - exp_labels: {severity: critical, instance: cut}
            exp_annotations: {summary: "Relay cut gets no stream from its master."}

  - name: a sync that never ends fires but a hold does not
    interval: 1m
    input_series:
      - {series: 'psync_relay_upstream_feeding_leaves{instance="stuck"}', values: 0x40}
      - {series: 'psync_relay_wipe_guard_holding{instance="stuck"}', values: 0x40}
      - {series: 'psync_relay_upstream_feeding_leaves{instance="held"}', values: 0x40}
      - {series: 'psync_relay_wipe_guard_holding{instance="held"}', values: 1x40}
      - {series: 'psync_relay_upstream_feeding_leaves{instance="slow"}', values: 0x20 1x20}
    alert_rule_test:
      - {eval_time: 29m, alertname: PsyncRelayUpstreamSyncStuck, exp_alerts: []}
      - eval_time: 30m
        alertname: PsyncRelayUpstreamSyncStuck
        exp_alerts:
          - exp_labels: {severity: critical, instance: stuck}
            exp_annotations: {summary: "Relay stuck has had no new writes to give its leaves for 30 minutes."}

  - name: lasting lag behind the master fires but a burst does not
    interval: 1m
    input_series:
      - {series: 'psync_relay_upstream_lag_bytes{instance="slow"}', values: 134217728x10}
      - {series: 'psync_relay_upstream_lag_bytes{instance="burst"}', values: 134217728x2 1000x10}
    alert_rule_test:
      - {eval_time: 4m, alertname: PsyncRelayUpstreamLagging, exp_alerts: []}
      - eval_time: 5m
        alertname: PsyncRelayUpstreamLagging
        exp_alerts:
          - exp_labels: {severity: warning, instance: slow}
            exp_annotations: {summary: "Relay slow is 128MiB behind its master."}

  - name: following a stand-in fires but filling a gap from one does not
    interval: 1m
    input_series:
      - {series: 'psync_relay_upstream_indirect{instance="cut"}', values: 1x15}
      - {series: 'psync_relay_upstream_indirect{instance="restarted"}', values: 1 1 0x15}
    alert_rule_test:
      - {eval_time: 9m, alertname: PsyncRelayFollowingStandIn, exp_alerts: []}
      - eval_time: 10m
        alertname: PsyncRelayFollowingStandIn
        exp_alerts:
          - exp_labels: {severity: warning, instance: cut}
            exp_annotations: {summary: "Relay cut gets its stream from another server in place of its master."}

  - name: a Sentinel that stays locked out fires but a short gap does not
    interval: 1m
    input_series:
      - {series: 'psync_relay_sentinel_locked_out{instance="denied"}', values: 1x10}
      - {series: 'psync_relay_sentinel_locked_out{instance="gap"}', values: 1 1 0x10}
    alert_rule_test:
      - {eval_time: 4m, alertname: PsyncRelaySentinelLockedOut, exp_alerts: []}
      - eval_time: 5m
        alertname: PsyncRelaySentinelLockedOut
        exp_alerts:
          - exp_labels: {severity: warning, instance: denied}
            exp_annotations: {summary: "Sentinel cannot sign in to denied, so it would miss a failover."}

  - name: a cluster that stays silent fires but a short gap does not
    interval: 1m
    input_series:
      - {series: 'psync_relay_cluster_nodes_answering{instance="denied"}', values: 0x10}
      - {series: 'psync_relay_cluster_nodes_answering{instance="gap"}', values: 0 0 3x10}
    alert_rule_test:
      - {eval_time: 4m, alertname: PsyncRelayClusterSilent, exp_alerts: []}
      - eval_time: 5m
        alertname: PsyncRelayClusterSilent
        exp_alerts:
          - exp_labels: {severity: warning, instance: denied}
            exp_annotations: {summary: "No cluster node answers denied, so it would miss a failover."}

  - name: a slot that has moved fires unless it comes back
    interval: 1m
    input_series:
      - {series: 'psync_relay_cluster_slot_moved{instance="moved"}', values: 1x20}
      - {series: 'psync_relay_cluster_slot_moved{instance="back"}', values: 1x5 0x15}
    alert_rule_test:
      - {eval_time: 14m, alertname: PsyncRelaySlotMoved, exp_alerts: []}
      - eval_time: 15m
        alertname: PsyncRelaySlotMoved
        exp_alerts:
          - exp_labels: {severity: warning, instance: moved}
            exp_annotations: {summary: "The slot that moved was given is now in another shard."}

  - name: leaves that a resharding stops fire unless they are reloaded soon
    interval: 1m
    input_series:
      - {series: 'psync_relay_downstream_leaves{instance="long", state="waiting"}', values: 0 2x10}
      - {series: 'psync_relay_downstream_disconnects_total{instance="long", reason="slots_dropped"}', values: 0 2x10}
      - {series: 'psync_relay_downstream_leaves{instance="short", state="waiting"}', values: 0 2 0x10}
      - {series: 'psync_relay_downstream_disconnects_total{instance="short", reason="slots_dropped"}', values: 0 2x10}
      - {series: 'psync_relay_downstream_leaves{instance="queue", state="waiting"}', values: 2x10}
      - {series: 'psync_relay_downstream_disconnects_total{instance="queue", reason="slots_dropped"}', values: 0x10}
    alert_rule_test:
      - {eval_time: 2m, alertname: PsyncRelayLeavesStopped, exp_alerts: []}
      - eval_time: 3m
        alertname: PsyncRelayLeavesStopped
        exp_alerts:
          - exp_labels: {severity: warning, instance: long, state: waiting}
            exp_annotations: {summary: "Leaves of long get no writes while the master drops slots."}

  - name: a short backlog on the master fires only for a relay with no sibling
    interval: 1m
    input_series:
      - {series: 'psync_relay_upstream_outage_cover_seconds{instance="lone", job="mixed"}', values: 12x20}
      - {series: 'psync_relay_has_siblings{instance="lone", job="mixed"}', values: 0x20}
      - {series: 'psync_relay_upstream_outage_cover_seconds{instance="roomy", job="mixed"}', values: 600x20}
      - {series: 'psync_relay_has_siblings{instance="roomy", job="mixed"}', values: 0x20}
      - {series: 'psync_relay_upstream_outage_cover_seconds{instance="single", job="one"}', values: 12x20}
      - {series: 'psync_relay_has_siblings{instance="single", job="one"}', values: 1x20}
      - {series: 'psync_relay_upstream_outage_cover_seconds{instance="a", job="pair"}', values: 12x20}
      - {series: 'psync_relay_has_siblings{instance="a", job="pair"}', values: 1x20}
      - {series: 'psync_relay_upstream_outage_cover_seconds{instance="b", job="pair"}', values: 12x20}
      - {series: 'psync_relay_has_siblings{instance="b", job="pair"}', values: 1x20}
    alert_rule_test:
      - {eval_time: 14m, alertname: PsyncRelayOutageCoverShort, exp_alerts: []}
      - eval_time: 15m
        alertname: PsyncRelayOutageCoverShort
        exp_alerts:
          - exp_labels: {severity: warning, instance: lone, job: mixed}
            exp_annotations: {summary: "Relay lone has no sibling, and its master's backlog covers an outage of only 12s."}
          - exp_labels: {severity: warning, instance: single, job: one}
            exp_annotations: {summary: "Relay single has no sibling, and its master's backlog covers an outage of only 12s."}

  - name: an online leaf lags but a loading one is expected to
    interval: 1m
    input_series:
      - {series: 'psync_relay_leaf_lag_seconds{instance="a", leaf="slow"}', values: 90x10}
      - {series: 'psync_relay_leaf_state{instance="a", leaf="slow", state="online"}', values: 1x10}
      - {series: 'psync_relay_leaf_lag_seconds{instance="a", leaf="new"}', values: 90x10}
      - {series: 'psync_relay_leaf_state{instance="a", leaf="new", state="loading"}', values: 1x10}
      - {series: 'psync_relay_leaf_lag_seconds{instance="a", leaf="fine"}', values: 1x10}
      - {series: 'psync_relay_leaf_state{instance="a", leaf="fine", state="online"}', values: 1x10}
    alert_rule_test:
      - {eval_time: 4m, alertname: PsyncRelayLeafLagging, exp_alerts: []}
      - eval_time: 5m
        alertname: PsyncRelayLeafLagging
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, leaf: slow}
            exp_annotations: {summary: "Leaf slow of a is 1m 30s behind."}

  - name: a leaf keeps failing until its series goes
    interval: 1m
    input_series:
      - {series: 'psync_relay_leaf_failed_syncs{instance="a", leaf="old"}', values: 3+1x7 stale}
    alert_rule_test:
      - {eval_time: 4m, alertname: PsyncRelayLeafFailing, exp_alerts: []}
      - eval_time: 5m
        alertname: PsyncRelayLeafFailing
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, leaf: old}
            exp_annotations: {summary: "Leaf old of a has failed 8 full syncs in a row."}
      - {eval_time: 9m, alertname: PsyncRelayLeafFailing, exp_alerts: []}

  - name: a leaf that is held back fires, also in an outage, unless it is soon reloaded
    interval: 1m
    input_series:
      - {series: 'psync_relay_downstream_unsafe_leaves{instance="a"}', values: 2x7 0}
      - {series: 'psync_relay_upstream_up{instance="a"}', values: 0x8}
      - {series: 'psync_relay_downstream_leaves{instance="a", state="online"}', values: 0x8}
      - {series: 'psync_relay_downstream_unsafe_leaves{instance="reloaded"}', values: 1 1 0x8}
    alert_rule_test:
      - {eval_time: 4m, alertname: PsyncRelayUnsafeReplay, exp_alerts: []}
      - eval_time: 5m
        alertname: PsyncRelayUnsafeReplay
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: "Leaves of a get no writes: 2 stopped before a command that must not run late."}
      - {eval_time: 8m, alertname: PsyncRelayUnsafeReplay, exp_alerts: []}

  - name: a source that differs fires unless its counts soon fit again
    interval: 1m
    input_series:
      - {series: 'psync_relay_fetch_differing_sources{instance="a"}', values: 2x7 0}
      - {series: 'psync_relay_fetch_differing_sources{instance="brief"}', values: 1 1 0x8}
    alert_rule_test:
      - {eval_time: 4m, alertname: PsyncRelaySourceDiffers, exp_alerts: []}
      - eval_time: 5m
        alertname: PsyncRelaySourceDiffers
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: "The key counts of 2 snapshot sources of a do not fit the master's."}
      - {eval_time: 8m, alertname: PsyncRelaySourceDiffers, exp_alerts: []}

  - name: a short window fires but a young or empty log does not
    interval: 1m
    input_series:
      - {series: 'psync_relay_backlog_window_seconds{instance="short"}', values: 120x20}
      - {series: 'psync_relay_backlog_window_bytes{instance="short"}', values: 1000x20}
      - {series: 'psync_relay_backlog_window_seconds{instance="young"}', values: 0+60x20}
      - {series: 'psync_relay_backlog_window_bytes{instance="young"}', values: 1+1000x20}
      - {series: 'psync_relay_backlog_window_seconds{instance="empty"}', values: 0x20}
      - {series: 'psync_relay_backlog_window_bytes{instance="empty"}', values: 0x20}
    alert_rule_test:
      - {eval_time: 14m, alertname: PsyncRelayBacklogWindowShort, exp_alerts: []}
      - eval_time: 15m
        alertname: PsyncRelayBacklogWindowShort
        exp_alerts:
          - exp_labels: {severity: warning, instance: short}
            exp_annotations: {summary: "The backlog of short covers only 2m 0s."}

  - name: the previous history does not count towards the cap
    interval: 1m
    input_series:
      - {series: 'psync_relay_disk_used_bytes{instance="tight"}', values: 90x20}
      - {series: 'psync_relay_disk_previous_history_bytes{instance="tight"}', values: 0x20}
      - {series: 'psync_relay_disk_max_bytes{instance="tight"}', values: 100x20}
      - {series: 'psync_relay_disk_used_bytes{instance="previous"}', values: 90x20}
      - {series: 'psync_relay_disk_previous_history_bytes{instance="previous"}', values: 40x20}
      - {series: 'psync_relay_disk_max_bytes{instance="previous"}', values: 100x20}
    alert_rule_test:
      - {eval_time: 14m, alertname: PsyncRelayDiskNearCap, exp_alerts: []}
      - eval_time: 15m
        alertname: PsyncRelayDiskNearCap
        exp_alerts:
          - exp_labels: {severity: warning, instance: tight}
            exp_annotations: {summary: "Relay tight uses 90% of max-disk."}

  - name: a full disk fires until there is room
    interval: 1m
    input_series:
      - {series: 'psync_relay_disk_full{instance="a"}', values: 0 1 1 0}
    alert_rule_test:
      - {eval_time: 1m, alertname: PsyncRelayDiskFull, exp_alerts: []}
      - eval_time: 2m
        alertname: PsyncRelayDiskFull
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: "Relay a has stopped the stream for lack of disk space."}
      - {eval_time: 3m, alertname: PsyncRelayDiskFull, exp_alerts: []}

  - name: a stalled disk fires until it answers
    interval: 1m
    input_series:
      - {series: 'psync_relay_disk_stalled{instance="a"}', values: 0 1 1 0}
      - {series: 'psync_relay_disk_stalled{instance="brief"}', values: 0 1 0 0}
    alert_rule_test:
      - {eval_time: 1m, alertname: PsyncRelayDiskStalled, exp_alerts: []}
      - eval_time: 2m
        alertname: PsyncRelayDiskStalled
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: "A write or an fsync hangs on a."}
      - {eval_time: 3m, alertname: PsyncRelayDiskStalled, exp_alerts: []}

  - name: damage fires for a while, also from before the first scrape
    interval: 1m
    input_series:
      - {series: 'psync_relay_disk_damage_total{instance="running"}', values: 4 4 5x70}
      - {series: 'psync_relay_process_start_time_seconds{instance="running"}', values: -86400+0x70}
      - {series: 'psync_relay_disk_damage_total{instance="started"}', values: _ _ 1x70}
      - {series: 'psync_relay_process_start_time_seconds{instance="started"}', values: _ _ 100x70}
      - {series: 'psync_relay_disk_damage_total{instance="clean"}', values: 0x70}
      - {series: 'psync_relay_process_start_time_seconds{instance="clean"}', values: 0x70}
    alert_rule_test:
      - {eval_time: 1m, alertname: PsyncRelayDiskDamage, exp_alerts: []}
      - eval_time: 2m
        alertname: PsyncRelayDiskDamage
        exp_alerts:
          - exp_labels: {severity: warning, instance: running}
            exp_annotations: {summary: "Relay running found a damaged or missing file."}
          - exp_labels: {severity: warning, instance: started}
            exp_annotations: {summary: "Relay started found a damaged or missing file."}
      - {eval_time: 65m, alertname: PsyncRelayDiskDamage, exp_alerts: []}

  - name: a disk error fires for a while, also from before the first scrape
    interval: 1m
    input_series:
      - {series: 'psync_relay_disk_errors_total{instance="running"}', values: 4 4 5x70}
      - {series: 'psync_relay_process_start_time_seconds{instance="running"}', values: -86400+0x70}
      - {series: 'psync_relay_disk_errors_total{instance="started"}', values: _ _ 1x70}
      - {series: 'psync_relay_process_start_time_seconds{instance="started"}', values: _ _ 100x70}
      - {series: 'psync_relay_disk_errors_total{instance="clean"}', values: 0x70}
      - {series: 'psync_relay_process_start_time_seconds{instance="clean"}', values: 0x70}
    alert_rule_test:
      - {eval_time: 1m, alertname: PsyncRelayDiskErrors, exp_alerts: []}
      - eval_time: 2m
        alertname: PsyncRelayDiskErrors
        exp_alerts:
          - exp_labels: {severity: critical, instance: running}
            exp_annotations: {summary: "A write or an fsync failed on running."}
          - exp_labels: {severity: critical, instance: started}
            exp_annotations: {summary: "A write or an fsync failed on started."}
      - {eval_time: 20m, alertname: PsyncRelayDiskErrors, exp_alerts: []}

  - name: a rewind fires for a while, also from before the first scrape
    interval: 1m
    input_series:
      - {series: 'psync_relay_rewinds_total{instance="running"}', values: 4 4 5x70}
      - {series: 'psync_relay_process_start_time_seconds{instance="running"}', values: -86400+0x70}
      - {series: 'psync_relay_rewinds_total{instance="started"}', values: _ _ 1x70}
      - {series: 'psync_relay_process_start_time_seconds{instance="started"}', values: _ _ 100x70}
      - {series: 'psync_relay_rewinds_total{instance="clean"}', values: 0x70}
      - {series: 'psync_relay_process_start_time_seconds{instance="clean"}', values: 0x70}
    alert_rule_test:
      - {eval_time: 1m, alertname: PsyncRelayRewound, exp_alerts: []}
      - eval_time: 2m
        alertname: PsyncRelayRewound
        exp_alerts:
          - exp_labels: {severity: warning, instance: running}
            exp_annotations: {summary: "Relay running cut off writes that its new master never had."}
          - exp_labels: {severity: warning, instance: started}
            exp_annotations: {summary: "Relay started cut off writes that its new master never had."}
      - {eval_time: 65m, alertname: PsyncRelayRewound, exp_alerts: []}

  - name: replaced data fires for a while, also from before the first scrape
    interval: 1m
    input_series:
      - {series: 'psync_relay_upstream_unrelated_histories_total{instance="running"}', values: 4 4 5x70}
      - {series: 'psync_relay_process_start_time_seconds{instance="running"}', values: -86400+0x70}
      - {series: 'psync_relay_upstream_unrelated_histories_total{instance="started"}', values: _ _ 1x70}
      - {series: 'psync_relay_process_start_time_seconds{instance="started"}', values: _ _ 100x70}
      - {series: 'psync_relay_upstream_unrelated_histories_total{instance="clean"}', values: 0x70}
      - {series: 'psync_relay_process_start_time_seconds{instance="clean"}', values: 0x70}
    alert_rule_test:
      - {eval_time: 1m, alertname: PsyncRelayDataReplaced, exp_alerts: []}
      - eval_time: 2m
        alertname: PsyncRelayDataReplaced
        exp_alerts:
          - exp_labels: {severity: critical, instance: running}
            exp_annotations: {summary: "An unrelated master replaced the data of the leaves of running."}
          - exp_labels: {severity: critical, instance: started}
            exp_annotations: {summary: "An unrelated master replaced the data of the leaves of started."}
      - {eval_time: 65m, alertname: PsyncRelayDataReplaced, exp_alerts: []}

  - name: repeated failures fire unless a fetch has worked since
    interval: 1m
    input_series:
      - {series: 'psync_relay_fetch_failures_total{instance="failing"}', values: 0+1x20}
      - {series: 'psync_relay_fetch_last_failed{instance="failing"}', values: 0 1x20}
      - {series: 'psync_relay_fetch_failures_total{instance="healed"}', values: 0+1x4 4x20}
      - {series: 'psync_relay_fetch_last_failed{instance="healed"}', values: 1x4 0x20}
      - {series: 'psync_relay_fetch_failures_total{instance="once"}', values: 0 1x20}
      - {series: 'psync_relay_fetch_last_failed{instance="once"}', values: 0 1x20}
    alert_rule_test:
      - {eval_time: 5m, alertname: PsyncRelayFetchesFailing, exp_alerts: []}
      - eval_time: 10m
        alertname: PsyncRelayFetchesFailing
        exp_alerts:
          - exp_labels: {severity: warning, instance: failing}
            exp_annotations: {summary: "Relay failing keeps failing to fetch a snapshot."}

  - name: a missing snapshot fires unless the relay streams and no leaf waits
    interval: 1m
    input_series:
      - {series: 'psync_relay_snapshot_available{instance="none"}', values: 0x20}
      - {series: 'psync_relay_upstream_up{instance="none"}', values: 0x20}
      - {series: 'psync_relay_snapshot_available{instance="new"}', values: 0x10 1x10}
      - {series: 'psync_relay_snapshot_available{instance="rewound"}', values: 0x20}
      - {series: 'psync_relay_upstream_up{instance="rewound"}', values: 1x20}
      - {series: 'psync_relay_downstream_leaves{instance="rewound", state="waiting"}', values: 0x20}
      - {series: 'psync_relay_snapshot_available{instance="needed"}', values: 0x20}
      - {series: 'psync_relay_upstream_up{instance="needed"}', values: 1x20}
      - {series: 'psync_relay_downstream_leaves{instance="needed", state="waiting"}', values: 1x5 0 1x15}
    alert_rule_test:
      - {eval_time: 14m, alertname: PsyncRelayNoSnapshot, exp_alerts: []}
      - eval_time: 15m
        alertname: PsyncRelayNoSnapshot
        exp_alerts:
          - exp_labels: {severity: warning, instance: none}
            exp_annotations: {summary: "Relay none has no snapshot for a leaf that needs a full sync."}
          - exp_labels: {severity: warning, instance: needed}
            exp_annotations: {summary: "Relay needed has no snapshot for a leaf that needs a full sync."}

  - name: a hold fires at once
    interval: 1m
    input_series:
      - {series: 'psync_relay_wipe_guard_holding{instance="a"}', values: 0 1 0}
    alert_rule_test:
      - {eval_time: 0m, alertname: PsyncRelayWipeGuardHolding, exp_alerts: []}
      - eval_time: 1m
        alertname: PsyncRelayWipeGuardHolding
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: "The master of a has lost keys; leaves keep the old data until you decide."}
      - {eval_time: 2m, alertname: PsyncRelayWipeGuardHolding, exp_alerts: []}

  - name: long throttling fires but one sync does not
    interval: 1m
    input_series:
      - {series: 'psync_relay_throttle_active_seconds_total{instance="long"}', values: 0+50x30}
      - {series: 'psync_relay_throttle_active_seconds_total{instance="short"}', values: 0+60x5 300x25}
    alert_rule_test:
      - {eval_time: 15m, alertname: PsyncRelayThrottlingLong, exp_alerts: []}
      - eval_time: 20m
        alertname: PsyncRelayThrottlingLong
        exp_alerts:
          - exp_labels: {severity: warning, instance: long}
            exp_annotations: {summary: "Relay long has slowed the master's clients for 15 minutes."}

  - name: the archive may lag by six intervals
    interval: 1m
    input_series:
      - {series: 'psync_relay_archive_lag_seconds{instance="late"}', values: 61x10}
      - {series: 'psync_relay_archive_interval_seconds{instance="late"}', values: 10x10}
      - {series: 'psync_relay_archive_lag_seconds{instance="unhurried"}', values: 360x10}
      - {series: 'psync_relay_archive_interval_seconds{instance="unhurried"}', values: 60x10}
    alert_rule_test:
      - {eval_time: 4m, alertname: PsyncRelayArchiveLagging, exp_alerts: []}
      - eval_time: 5m
        alertname: PsyncRelayArchiveLagging
        exp_alerts:
          - exp_labels: {severity: warning, instance: late}
            exp_annotations: {summary: "The archive of late is 1m 1s behind."}

  - name: a gap fires while it is open, and for an hour if it was short
    interval: 1m
    input_series:
      - {series: 'psync_relay_archive_gap{instance="open"}', values: 0 1x9 0x70}
      - {series: 'psync_relay_archive_gap{instance="short"}', values: 0x80}
      - {series: 'psync_relay_archive_gaps_total{instance="short"}', values: 0 1x80}
      - {series: 'psync_relay_archive_gaps_total{instance="at-start"}', values: 1x80}
      - {series: 'psync_relay_process_start_time_seconds{instance="at-start"}', values: 0x80}
      - {series: 'psync_relay_archive_gaps_total{instance="whole"}', values: 0x80}
    alert_rule_test:
      - eval_time: 5m
        alertname: PsyncRelayArchiveGap
        exp_alerts:
          - exp_labels: {severity: critical, instance: open}
            exp_annotations: {summary: "Relay open could not archive some writes."}
          - exp_labels: {severity: critical, instance: short}
            exp_annotations: {summary: "Relay short could not archive some writes."}
          - exp_labels: {severity: critical, instance: at-start}
            exp_annotations: {summary: "Relay at-start could not archive some writes."}
      - {eval_time: 70m, alertname: PsyncRelayArchiveGap, exp_alerts: []}

  - name: only the relay that ships waits for a snapshot
    interval: 1m
    input_series:
      - {series: 'psync_relay_archive_snapshot_due{instance="ships"}', values: 1x70}
      - {series: 'psync_relay_archive_writing{instance="ships"}', values: 1x70}
      - {series: 'psync_relay_archive_snapshot_due{instance="stands-by"}', values: 1x70}
      - {series: 'psync_relay_archive_writing{instance="stands-by"}', values: 0x70}
    alert_rule_test:
      - {eval_time: 59m, alertname: PsyncRelayArchiveSnapshotStale, exp_alerts: []}
      - eval_time: 60m
        alertname: PsyncRelayArchiveSnapshotStale
        exp_alerts:
          - exp_labels: {severity: warning, instance: ships}
            exp_annotations: {summary: "The archive of ships has waited an hour for a new snapshot."}

  - name: a second master in the archive fires at once
    interval: 1m
    input_series:
      - {series: 'psync_relay_archive_other_master{instance="a"}', values: 0 1}
    alert_rule_test:
      - {eval_time: 0m, alertname: PsyncRelayArchiveShared, exp_alerts: []}
      - eval_time: 1m
        alertname: PsyncRelayArchiveShared
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: "Another master is archived in the same place as that of a."}
