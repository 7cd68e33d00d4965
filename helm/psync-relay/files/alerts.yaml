# Prometheus alert rules for psync-relay. docs/alerts.md says what to do for each.
groups:
  - name: psync-relay
    rules:
      # A target is a relay if its job says so or it has exported a relay's metrics.
      - alert: PsyncRelayDown
        expr: |
          up{job=~".*psync-relay.*"} == 0
          or (up == 0 and on (job, instance) last_over_time(psync_relay_build_info[1d]))
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "Relay {{ $labels.instance }} does not answer scrapes."

      # Service discovery drops a deleted pod, so no "up" series is left to be 0.
      - alert: PsyncRelayGone
        expr: |
          group by (namespace, job) (last_over_time(psync_relay_build_info[1h]))
          unless group by (namespace, job) (up)
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "Job {{ $labels.job }} had relays and now has no target."

      - alert: PsyncRelayNotReady
        expr: psync_relay_current == 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "Relay {{ $labels.instance }} has not been ready for 15 minutes."

      # One fork is what a first sync costs. A new relay may fork before its first scrape.
      - alert: PsyncRelayMasterForking
        expr: |
          sum by (namespace, job) (
            (psync_relay_master_forks_total and time() - psync_relay_process_start_time_seconds < 3600)
            or round(increase(psync_relay_master_forks_total[1h]))
          ) > 1
        labels:
          severity: warning
        annotations:
          summary: "The relays of job {{ $labels.job }} made their master fork {{ $value }} times in an hour."

      # Over the whole job, since leaves move between siblings. An outage disconnects them, and has its own alert.
      - alert: PsyncRelayLeavesVanished
        expr: |
          floor(quantile_over_time(0.5, sum by (namespace, job) (psync_relay_downstream_leaves)[2h:1m]))
          - sum by (namespace, job) (psync_relay_downstream_leaves) > 0
          and on (namespace, job) psync_relay_upstream_up == 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "The relays of job {{ $labels.job }} have {{ $value }} leaves fewer than usual."

      - alert: PsyncRelayUpstreamDown
        expr: |
          psync_relay_upstream_down_seconds > 0
          unless ignoring (state) psync_relay_upstream_state{state="syncing"} == 1
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "Relay {{ $labels.instance }} gets no stream from its master."

      - alert: PsyncRelayUpstreamSyncStuck
        expr: |
          psync_relay_upstream_feeding_leaves == 0
          unless psync_relay_wipe_guard_holding == 1
        for: 30m
        labels:
          severity: critical
        annotations:
          summary: "Relay {{ $labels.instance }} has had no new writes to give its leaves for 30 minutes."

      - alert: PsyncRelayUpstreamLagging
        expr: psync_relay_upstream_lag_bytes > 64 * 1024 * 1024
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Relay {{ $labels.instance }} is {{ $value | humanize1024 }}B behind its master."

      - alert: PsyncRelayFollowingStandIn
        expr: psync_relay_upstream_indirect == 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "Relay {{ $labels.instance }} gets its stream from another server in place of its master."

      - alert: PsyncRelaySentinelLockedOut
        expr: psync_relay_sentinel_locked_out == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Sentinel cannot sign in to {{ $labels.instance }}, so it would miss a failover."

      - alert: PsyncRelayClusterSilent
        expr: psync_relay_cluster_nodes_answering == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "No cluster node answers {{ $labels.instance }}, so it would miss a failover."

      - alert: PsyncRelaySlotMoved
        expr: psync_relay_cluster_slot_moved == 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "The slot that {{ $labels.instance }} was given is now in another shard."

      - alert: PsyncRelayLeavesStopped
        expr: |
          psync_relay_downstream_leaves{state="waiting"} > 0
          and ignoring (state, reason) increase(psync_relay_downstream_disconnects_total{reason="slots_dropped"}[10m]) > 0
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "Leaves of {{ $labels.instance }} get no writes while the master drops slots."

      # The chart sets "sibling" for a single relay too, so the job must also have a second relay.
      - alert: PsyncRelayOutageCoverShort
        expr: |
          psync_relay_upstream_outage_cover_seconds < 60
          unless (psync_relay_has_siblings == 1 and on (namespace, job) count by (namespace, job) (psync_relay_has_siblings) > 1)
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "Relay {{ $labels.instance }} has no sibling, and its master's backlog covers an outage of only {{ $value | humanizeDuration }}."

      - alert: PsyncRelayLeafLagging
        expr: |
          psync_relay_leaf_lag_seconds > 30
          and ignoring (state) psync_relay_leaf_state{state="online"}
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Leaf {{ $labels.leaf }} of {{ $labels.instance }} is {{ $value | humanizeDuration }} behind."

      - alert: PsyncRelayLeafFailing
        expr: psync_relay_leaf_failed_syncs > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Leaf {{ $labels.leaf }} of {{ $labels.instance }} has failed {{ $value }} full syncs in a row."

      # The figure includes leaves that are turned away and ask again, as in an outage.
      - alert: PsyncRelayUnsafeReplay
        expr: psync_relay_downstream_unsafe_leaves > 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "Leaves of {{ $labels.instance }} get no writes: {{ $value }} stopped before a command that must not run late."

      - alert: PsyncRelaySourceDiffers
        expr: psync_relay_fetch_differing_sources > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "The key counts of {{ $value }} snapshot sources of {{ $labels.instance }} do not fit the master's."

      # "for" is longer than the threshold, so a log that is only young outgrows it in time.
      - alert: PsyncRelayBacklogWindowShort
        expr: psync_relay_backlog_window_seconds < 600 and psync_relay_backlog_window_bytes > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "The backlog of {{ $labels.instance }} covers only {{ $value | humanizeDuration }}."

      # The previous history is left out: it stays until its room is needed.
      - alert: PsyncRelayDiskNearCap
        expr: |
          (psync_relay_disk_used_bytes - psync_relay_disk_previous_history_bytes)
          / psync_relay_disk_max_bytes > 0.85
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "Relay {{ $labels.instance }} uses {{ $value | humanizePercentage }} of max-disk."

      - alert: PsyncRelayDiskFull
        expr: psync_relay_disk_full == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "Relay {{ $labels.instance }} has stopped the stream for lack of disk space."

      - alert: PsyncRelayDiskStalled
        expr: psync_relay_disk_stalled == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "A write or an fsync hangs on {{ $labels.instance }}."

      # Here and below, the second line catches what happened between the start and the first scrape.
      - alert: PsyncRelayDiskDamage
        expr: |
          increase(psync_relay_disk_damage_total[1h]) > 0
          or (psync_relay_disk_damage_total > 0 and time() - psync_relay_process_start_time_seconds < 3600)
        labels:
          severity: warning
        annotations:
          summary: "Relay {{ $labels.instance }} found a damaged or missing file."

      - alert: PsyncRelayDiskErrors
        expr: |
          increase(psync_relay_disk_errors_total[15m]) > 0
          or (psync_relay_disk_errors_total > 0 and time() - psync_relay_process_start_time_seconds < 900)
        labels:
          severity: critical
        annotations:
          summary: "A write or an fsync failed on {{ $labels.instance }}."

      - alert: PsyncRelayRewound
        expr: |
          increase(psync_relay_rewinds_total[1h]) > 0
          or (psync_relay_rewinds_total > 0 and time() - psync_relay_process_start_time_seconds < 3600)
        labels:
          severity: warning
        annotations:
          summary: "Relay {{ $labels.instance }} cut off writes that its new master never had."

      - alert: PsyncRelayDataReplaced
        expr: |
          increase(psync_relay_upstream_unrelated_histories_total[1h]) > 0
          or (psync_relay_upstream_unrelated_histories_total > 0 and time() - psync_relay_process_start_time_seconds < 3600)
        labels:
          severity: critical
        annotations:
          summary: "An unrelated master replaced the data of the leaves of {{ $labels.instance }}."

      - alert: PsyncRelayFetchesFailing
        expr: increase(psync_relay_fetch_failures_total[30m]) >= 3 and psync_relay_fetch_last_failed == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Relay {{ $labels.instance }} keeps failing to fetch a snapshot."

      # A relay that streams may have no snapshot, as after a rewind. It fetches one when a leaf asks.
      - alert: PsyncRelayNoSnapshot
        expr: |
          psync_relay_snapshot_available == 0
          unless (
            psync_relay_upstream_up == 1
            unless ignoring (state) max_over_time(psync_relay_downstream_leaves{state="waiting"}[2m]) > 0
          )
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "Relay {{ $labels.instance }} has no snapshot for a leaf that needs a full sync."

      - alert: PsyncRelayWipeGuardHolding
        expr: psync_relay_wipe_guard_holding == 1
        labels:
          severity: critical
        annotations:
          summary: "The master of {{ $labels.instance }} has lost keys; leaves keep the old data until you decide."

      - alert: PsyncRelayThrottlingLong
        expr: rate(psync_relay_throttle_active_seconds_total[5m]) > 0.5
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "Relay {{ $labels.instance }} has slowed the master's clients for 15 minutes."

      # A sibling that stands by may take six intervals to take over.
      - alert: PsyncRelayArchiveLagging
        expr: psync_relay_archive_lag_seconds > 6 * psync_relay_archive_interval_seconds
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "The archive of {{ $labels.instance }} is {{ $value | humanizeDuration }} behind."

      - alert: PsyncRelayArchiveGap
        expr: |
          psync_relay_archive_gap == 1
          or increase(psync_relay_archive_gaps_total[1h]) > 0
          or (psync_relay_archive_gaps_total > 0 and time() - psync_relay_process_start_time_seconds < 3600)
        labels:
          severity: critical
        annotations:
          summary: "Relay {{ $labels.instance }} could not archive some writes."

      # A sibling that stands by learns of a new snapshot late.
      - alert: PsyncRelayArchiveSnapshotStale
        expr: psync_relay_archive_snapshot_due == 1 and psync_relay_archive_writing == 1
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: "The archive of {{ $labels.instance }} has waited an hour for a new snapshot."

      - alert: PsyncRelayArchiveShared
        expr: psync_relay_archive_other_master == 1
        labels:
          severity: warning
        annotations:
          summary: "Another master is archived in the same place as that of {{ $labels.instance }}."
