# promtool test rules deploy/prometheus/alerts.test.yml
rule_files: [alerts.yml]
evaluation_interval: 30s

tests:
  - name: low accuracy fires through a change of publisher, and a met target does not
    interval: 1m
    input_series:
      - {series: 'livemap_map_accuracy_ratio{job="livemap", instance="a"}', values: 0.85x5 stale}
      - {series: 'livemap_map_accuracy_ratio{job="livemap", instance="b"}', values: _x6 0.85x9}
      - {series: 'livemap_map_accuracy_ratio{job="met", instance="a"}', values: 0.795x15}
      - {series: 'livemap_map_accuracy_target_ratio{job="met", instance="a"}', values: 0.8x15}
      - {series: 'livemap_map_accuracy_ratio{job="missed", instance="a"}', values: 0.95x15}
      - {series: 'livemap_map_accuracy_target_ratio{job="missed", instance="a"}', values: 0.99x15}
      - {series: 'livemap_map_accuracy_ratio{job="good", instance="a"}', values: 0.95x15}
    alert_rule_test:
      - {alertname: LivemapAccuracyLow, eval_time: 9m, exp_alerts: []}
      - alertname: LivemapAccuracyLow
        eval_time: 11m
        exp_alerts:
          - exp_labels: {job: livemap, severity: warning}
            exp_annotations:
              summary: The map holds only 85% of the arcs observed.
              description: Raise --budget.
          - exp_labels: {job: missed, severity: warning}
            exp_annotations:
              summary: The map holds only 95% of the arcs observed.
              description: Raise --budget.

  - name: falling accuracy fires, unless it falls to a target
    interval: 30s
    input_series:
      - {series: 'livemap_map_accuracy_ratio{job="livemap", instance="a"}', values: 1x9 stale}
      - {series: 'livemap_map_accuracy_ratio{job="livemap", instance="b"}', values: _x10 0.92x150}
      - {series: 'livemap_map_accuracy_ratio{job="aimed", instance="a"}', values: 1x9 0.8x150}
      - {series: 'livemap_map_accuracy_target_ratio{job="aimed", instance="a"}', values: 0.8x160}
    alert_rule_test:
      - alertname: LivemapAccuracyFalling
        eval_time: 17m
        exp_alerts:
          - exp_labels: {job: livemap, severity: warning}
            exp_annotations:
              summary: The accuracy fell by 8% within an hour.
              description: The process has outgrown --budget. Raise it, or look for ids in activity names.
      - {alertname: LivemapAccuracyFalling, eval_time: 70m, exp_alerts: []}

  - name: growing lag fires and counts a partition once; catching up and a small lag do not
    interval: 30s
    input_series:
      - {series: 'livemap_lag_records{job="livemap", instance="a", partition="0"}', values: 2000+100x40}
      - {series: 'livemap_lag_records{job="livemap", instance="b", partition="0"}', values: 2000+100x40}
      - {series: 'livemap_lag_records{job="livemap", instance="b", partition="1"}', values: 1000x40}
      - {series: 'livemap_lag_records{job="catching", instance="a", partition="0"}', values: 900000-1000x40}
      - {series: 'livemap_lag_records{job="small", instance="a", partition="0"}', values: 0+10x40}
    alert_rule_test:
      - alertname: LivemapLagGrowing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: livemap, severity: warning}
            exp_annotations:
              summary: The map is 6k records behind, and falling further back.
              description: Add instances, up to one for each partition.

  - name: stale snapshots and checkpoints fire, allowing for their intervals
    interval: 1m
    input_series:
      - {series: 'livemap_snapshot_age_seconds{job="livemap", instance="a"}', values: 0+60x10}
      - {series: 'livemap_snapshot_interval_seconds{job="livemap", instance="a"}', values: 1x10}
      - {series: 'livemap_checkpoint_age_seconds{job="livemap", instance="a"}', values: 0+60x10}
      - {series: 'livemap_checkpoint_interval_seconds{job="livemap", instance="a"}', values: 30x10}
      - {series: 'livemap_snapshot_age_seconds{job="slow", instance="a"}', values: 0+60x10}
      - {series: 'livemap_snapshot_interval_seconds{job="slow", instance="a"}', values: 600x10}
      - {series: 'livemap_checkpoint_age_seconds{job="slow", instance="a"}', values: 0+60x10}
      - {series: 'livemap_checkpoint_interval_seconds{job="slow", instance="a"}', values: 600x10}
    alert_rule_test:
      - {alertname: LivemapSnapshotStale, eval_time: 1m, exp_alerts: []}
      - {alertname: LivemapCheckpointStale, eval_time: 3m, exp_alerts: []}
      - alertname: LivemapSnapshotStale
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: livemap, severity: critical}
            exp_annotations:
              summary: Subscribers' map has been out of date for 6m 0s.
              description: The publisher's log says why it cannot publish.
      - alertname: LivemapCheckpointStale
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: livemap, instance: a, severity: warning}
            exp_annotations:
              summary: a has had unsaved work for 6m 0s.
              description: A restart would read it all again. The log says why checkpoints fail.

  - name: having no publisher fires, but not for the moment of a change
    interval: 1m
    input_series:
      - {series: 'livemap_publisher{job="livemap", instance="a"}', values: 1 1 0 0 0 0 0 0 0 0}
      - {series: 'livemap_publisher{job="livemap", instance="b"}', values: 0 0 0 1 1 1 0 0 0 0}
    alert_rule_test:
      - {alertname: LivemapNoPublisher, eval_time: 2m30s, exp_alerts: []}
      - {alertname: LivemapNoPublisher, eval_time: 5m, exp_alerts: []}
      - alertname: LivemapNoPublisher
        eval_time: 9m
        exp_alerts:
          - exp_labels: {job: livemap, severity: critical}
            exp_annotations:
              summary: No instance publishes snapshots.
              description: Kafka is out of reach, or partition 0 has no owner. /readyz gives the reason.

  - name: an instance that stays or is mostly not ready fires; a restore and one that has left do not
    interval: 30s
    input_series:
      - {series: 'livemap_ready{job="livemap", instance="stays"}', values: 1 0x19 1x9}
      - {series: 'livemap_ready{job="livemap", instance="mostly"}', values: 0 0 0 0 1 0 0 0 0 1 0 0 0 0 1 0 0 0 0 1x9}
      - {series: 'livemap_ready{job="livemap", instance="restores"}', values: 0x5 1x24}
      - {series: 'livemap_ready{job="livemap", instance="left"}', values: 0x10 stale}
    alert_rule_test:
      - {alertname: LivemapNotReady, eval_time: 3m, exp_alerts: []}
      - alertname: LivemapNotReady
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: livemap, instance: stays, severity: critical}
            exp_annotations:
              summary: stays is not ready, so the map may be behind the input.
              description: Its /readyz and its log give the reason.
          - exp_labels: {job: livemap, instance: mostly, severity: critical}
            exp_annotations:
              summary: mostly is not ready, so the map may be behind the input.
              description: Its /readyz and its log give the reason.
      - {alertname: LivemapNotReady, eval_time: 13m, exp_alerts: []}

  - name: compacted input, mixed maps, and state that is lost or cannot be written each fire
    interval: 30s
    input_series:
      - {series: 'livemap_map_warning{job="livemap", instance="a", code="input_compacted"}', values: 0 1x19}
      - {series: 'livemap_map_warning{job="livemap", instance="a", code="maps_mixed"}', values: 0 1x19}
      - {series: 'livemap_map_warning{job="livemap", instance="a", code="state_lost"}', values: 0 1x19}
      - {series: 'livemap_map_warning{job="livemap", instance="a", code="state_unwritable"}', values: 0 1x19}
      - {series: 'livemap_map_warning{job="livemap", instance="a", code="stray_times"}', values: 0 1x19}
      - {series: 'livemap_map_warning{job="livemap", instance="a", code="starts_unused"}', values: 0 1x19}
      - {series: 'livemap_map_warning{job="livemap", instance="a", code="cases_go_on"}', values: 0 1x19}
      - {series: 'livemap_map_warning{job="livemap", instance="a", code="earlier_limits"}', values: 0 1x19}
    alert_rule_test:
      - alertname: LivemapMapInDoubt
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: livemap, code: input_compacted, severity: warning}
            exp_annotations:
              summary: The map carries the warning input_compacted.
              description: The live page and the snapshot explain it.
          - exp_labels: {job: livemap, code: maps_mixed, severity: warning}
            exp_annotations:
              summary: The map carries the warning maps_mixed.
              description: The live page and the snapshot explain it.
          - exp_labels: {job: livemap, code: state_lost, severity: warning}
            exp_annotations:
              summary: The map carries the warning state_lost.
              description: The live page and the snapshot explain it.
          - exp_labels: {job: livemap, code: state_unwritable, severity: warning}
            exp_annotations:
              summary: The map carries the warning state_unwritable.
              description: The live page and the snapshot explain it.

  - name: rejects fire, even those from before the first scrape, and then clear
    interval: 1m
    input_series:
      - {series: 'livemap_rejected_messages_total{job="livemap", instance="a"}', values: 3x19 4x20}
      - {series: 'livemap_rejected_messages_total{job="clean", instance="a"}', values: 0x40}
    alert_rule_test:
      - alertname: LivemapRejectingMessages
        eval_time: 2m
        exp_alerts: &rejecting
          - exp_labels: {job: livemap, severity: warning}
            exp_annotations:
              summary: Messages that are not events are being left out of the map.
              description: The dead-letter topic has each one, with the reason.
      - {alertname: LivemapRejectingMessages, eval_time: 15m, exp_alerts: []}
      - {alertname: LivemapRejectingMessages, eval_time: 22m, exp_alerts: *rejecting}
      - {alertname: LivemapRejectingMessages, eval_time: 35m, exp_alerts: []}

  - name: dropping cases fires, but a new publisher's old total does not
    interval: 1m
    input_series:
      - {series: 'livemap_map_dropped_cases_total{job="livemap", instance="a"}', values: 7x3 stale}
      - {series: 'livemap_map_dropped_cases_total{job="livemap", instance="b"}', values: _x4 7x4 9x4}
    alert_rule_test:
      - {alertname: LivemapDroppingCases, eval_time: 7m, exp_alerts: []}
      - alertname: LivemapDroppingCases
        eval_time: 11m
        exp_alerts:
          - exp_labels: {job: livemap, severity: warning}
            exp_annotations:
              summary: Open cases are being dropped.
              description: End cases with --end-activity or --case-timeout, or raise --max-cases.

  - name: a warning on the map fires
    interval: 30s
    input_series:
      - {series: 'livemap_map_warning{job="livemap", instance="a", code="gap"}', values: 1x20}
      - {series: 'livemap_map_warning{job="livemap", instance="a", code="cases_split"}', values: 0x20}
      - {series: 'livemap_map_warning{job="livemap", instance="a", code="not_a_number"}', values: 1x20}
    alert_rule_test:
      - alertname: LivemapMapInDoubt
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: livemap, code: gap, severity: warning}
            exp_annotations:
              summary: The map carries the warning gap.
              description: The live page and the snapshot explain it.

  - name: the loss of the last instance fires, whether it fails or leaves DNS
    interval: 1m
    input_series:
      - {series: 'up{job="livemap", instance="a"}', values: 1 0x9}
      - {series: 'up{job="livemap", instance="b"}', values: 1x5 stale}
    alert_rule_test:
      - {alertname: LivemapDown, eval_time: 5m, exp_alerts: []}
      - alertname: LivemapDown
        eval_time: 9m
        exp_alerts:
          - exp_labels: {job: livemap, severity: critical}
            exp_annotations:
              summary: No instance answers Prometheus.
              description: The service's log says why it stopped.

  - name: a backlog fires, and the usual few overdue cases do not
    interval: 30s
    input_series:
      - {series: 'livemap_map_activity_stuck_cases{job="livemap", instance="a", activity="Approve"}', values: 141x30}
      - {series: 'livemap_map_activity_backlog{job="livemap", instance="a", activity="Approve"}', values: 1x30}
      - {series: 'livemap_map_activity_stuck_cases{job="livemap", instance="a", activity="Ship"}', values: 0x30}
      - {series: 'livemap_map_activity_backlog{job="livemap", instance="a", activity="Ship"}', values: 0x30}
    alert_rule_test:
      - {alertname: LivemapBacklog, eval_time: 9m, exp_alerts: []}
      - alertname: LivemapBacklog
        eval_time: 11m
        exp_alerts:
          - exp_labels: {job: livemap, activity: Approve, severity: warning}
            exp_annotations:
              summary: 141 cases are stuck after Approve.
              description: That is many more than usual. The live page says what they are waiting for, and lists them.

  - name: a change fires for an hour, and not again when it moves or the publisher does
    interval: 1m
    input_series:
      - {series: 'livemap_map_change_timestamp_seconds{job="livemap", instance="a", source="Approve", target="Ship", kind="slower"}', values: _x10 5000x70 stale}
      - {series: 'livemap_map_change_timestamp_seconds{job="livemap", instance="b", source="Approve", target="Ship", kind="slower"}', values: _x82 4000x40}
    alert_rule_test:
      - {alertname: LivemapProcessChanged, eval_time: 12m, exp_alerts: []}
      - alertname: LivemapProcessChanged
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: livemap, source: Approve, target: Ship, kind: slower, severity: info}
            exp_annotations:
              summary: "The process has changed: Approve to Ship, slower."
              description: Click the change on the live page to compare before and after.
      - {alertname: LivemapProcessChanged, eval_time: 100m, exp_alerts: []}

  - name: new violations fire for ten minutes, and old ones under a new publisher do not
    interval: 30s
    input_series:
      - {series: 'livemap_map_rule_cases{job="livemap", instance="a", rule="A -> B within 1h", state="violated"}', values: 7x9 stale}
      - {series: 'livemap_map_rule_cases{job="livemap", instance="b", rule="A -> B within 1h", state="violated"}', values: _x11 7x8 9x40}
    alert_rule_test:
      - {alertname: LivemapRuleViolated, eval_time: 8m, exp_alerts: []}
      - alertname: LivemapRuleViolated
        eval_time: 11m
        exp_alerts:
          - exp_labels: {job: livemap, rule: A -> B within 1h, severity: warning}
            exp_annotations:
              summary: 2 cases broke the rule A -> B within 1h.
              description: That is in the last ten minutes. The live page and the violations topic name them.
      - {alertname: LivemapRuleViolated, eval_time: 22m, exp_alerts: []}

  - name: a segment's backlog fires if the whole has none there, or if it has an owner
    interval: 30s
    input_series:
      - {series: 'livemap:segment_owner{segment="region=north"}', values: 1x30}
      - {series: 'livemap_map_activity_backlog{job="livemap", instance="a", activity="Approve"}', values: 1x30}
      - {series: 'livemap_map_activity_backlog{job="livemap", instance="a", activity="Ship"}', values: 0x30}
      - {series: 'livemap_map_segment_stuck_cases{job="livemap", instance="a", segment="region=north", activity="Approve"}', values: 50x30}
      - {series: 'livemap_map_segment_stuck_cases{job="livemap", instance="a", segment="region=south", activity="Approve"}', values: 60x30}
      - {series: 'livemap_map_segment_stuck_cases{job="livemap", instance="a", segment="region=south", activity="Ship"}', values: 20x30}
    alert_rule_test:
      - {alertname: LivemapSegmentBacklog, eval_time: 9m, exp_alerts: []}
      - alertname: LivemapSegmentBacklog
        eval_time: 11m
        exp_alerts:
          - exp_labels: {job: livemap, segment: region=north, activity: Approve, severity: warning}
            exp_annotations:
              summary: 50 cases with region=north are stuck after Approve.
              description: That is many more than usual. Pick the segment on the live page to list them.
          - &south
            exp_labels: {job: livemap, segment: region=south, activity: Ship, severity: warning}
            exp_annotations:
              summary: 20 cases with region=south are stuck after Ship.
              description: That is many more than usual. Pick the segment on the live page to list them.

  - name: a segment's backlog outlasts a new publisher's slow first report, and one that had ended stays so
    interval: 30s
    input_series:
      - {series: 'livemap_map_segment_stuck_cases{job="livemap", instance="a", segment="region=south", activity="Ship"}', values: 20x16 stale}
      - {series: 'livemap_map_segment_stuck_cases{job="livemap", instance="a", segment="region=east", activity="Ship"}', values: _x8 30x2 stale}
      - {series: 'livemap_map_report_age_seconds{job="livemap", instance="b", analysis="segments"}', values: _x17 Inf Inf Inf Inf Inf Inf Inf Inf Inf Inf Inf Inf Inf Inf Inf Inf Inf Inf Inf Inf Inf Inf 3x9}
    alert_rule_test:
      - {alertname: LivemapSegmentBacklog, eval_time: 19m, exp_alerts: [*south]}
      - {alertname: LivemapSegmentBacklog, eval_time: 21m, exp_alerts: []}

  - name: a change that only a segment shows fires for an hour
    interval: 1m
    input_series:
      - {series: 'livemap_map_segment_change_timestamp_seconds{job="livemap", instance="a", segment="region=north", source="Ship", target="", kind="new"}', values: _x10 5000x100}
    alert_rule_test:
      - alertname: LivemapSegmentChanged
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: livemap, segment: region=north, source: Ship, kind: new, severity: info}
            exp_annotations:
              summary: "The process has changed for region=north: Ship to (end), new."
              description: All cases together do not show it. Click the change on the live page to compare before and after.
      - {alertname: LivemapSegmentChanged, eval_time: 75m, exp_alerts: []}

  - name: a segment's new violations fire only for an owner, and old ones under a new publisher do not
    interval: 30s
    input_series:
      - {series: 'livemap:segment_owner{segment="region=north"}', values: 1x60}
      - {series: 'livemap_map_segment_rule_cases{job="livemap", instance="a", segment="region=north", rule="A -> B within 1h", state="violated"}', values: 7x5 stale}
      - {series: 'livemap_map_segment_rule_cases{job="livemap", instance="b", segment="region=north", rule="A -> B within 1h", state="violated"}', values: _x13 7x6 9x40}
      - {series: 'livemap_map_segment_rule_cases{job="livemap", instance="b", segment="region=south", rule="A -> B within 1h", state="violated"}', values: _x13 7+1x46}
    alert_rule_test:
      - {alertname: LivemapSegmentRuleViolated, eval_time: 8m, exp_alerts: []}
      - alertname: LivemapSegmentRuleViolated
        eval_time: 11m
        exp_alerts:
          - exp_labels: {job: livemap, segment: region=north, rule: A -> B within 1h, severity: warning}
            exp_annotations:
              summary: 2 cases with region=north broke the rule A -> B within 1h.
              description: That is in the last ten minutes. Pick the segment on the live page to list them.
      - {alertname: LivemapSegmentRuleViolated, eval_time: 22m, exp_alerts: []}

  - name: a gather that is gone or not ready fires, and a takeover does not
    interval: 30s
    input_series:
      - {series: 'livemap_gather_ready{job="gone", instance="a"}', values: 1x4 stale}
      - {series: 'livemap_gather_working{job="gone", instance="a"}', values: 1x4 stale}
      - {series: 'livemap_gather_ready{job="stuck", instance="a"}', values: 1x4 0x20}
      - {series: 'livemap_gather_working{job="stuck", instance="a"}', values: 1x25}
      - {series: 'livemap_gather_ready{job="stuck", instance="b"}', values: 1x25}
      - {series: 'livemap_gather_working{job="stuck", instance="b"}', values: 0x25}
      - {series: 'livemap_gather_ready{job="taken", instance="a"}', values: 1x4 stale}
      - {series: 'livemap_gather_working{job="taken", instance="a"}', values: 1x4 stale}
      - {series: 'livemap_gather_ready{job="taken", instance="b"}', values: 1x25}
      - {series: 'livemap_gather_working{job="taken", instance="b"}', values: 0x5 1x20}
    alert_rule_test:
      - {alertname: LivemapGatherStopped, eval_time: 4m, exp_alerts: []}
      - alertname: LivemapGatherStopped
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: gone, severity: critical}
            exp_annotations: &stopped
              summary: No instance of gather is working, so no new event reaches the map.
              description: Its /readyz and its log give the reason.
          - exp_labels: {job: stuck, severity: critical}
            exp_annotations: *stopped

  - name: gather's growing lag and its rejects fire, and a backfill does not
    interval: 30s
    input_series:
      - {series: 'livemap_gather_lag_records{job="gather", topic="a", partition="0"}', values: 2000+100x40}
      - {series: 'livemap_gather_lag_records{job="gather", topic="b", partition="0"}', values: 1000x40}
      - {series: 'livemap_gather_lag_records{job="backfill", topic="a", partition="0"}', values: 900000-1000x40}
      - {series: 'livemap_gather_rejected_messages_total{job="gather", topic="a"}', values: 0x25 3x40}
      - {series: 'livemap_gather_rejected_messages_total{job="gather", topic="b"}', values: 0x65}
    alert_rule_test:
      - alertname: LivemapGatherLagGrowing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: gather, severity: warning}
            exp_annotations:
              summary: Gather is 6k records behind, and falling further back.
              description: One instance does all the work. Split the sources, or re-key them elsewhere.
      - alertname: LivemapGatherRejectingMessages
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: gather, topic: a, severity: warning}
            exp_annotations:
              summary: Messages of a that cannot be read are being left out of the map.
              description: The dead-letter topic has each one, with the reason.
      - {alertname: LivemapGatherRejectingMessages, eval_time: 30m, exp_alerts: []}
