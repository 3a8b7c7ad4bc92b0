# Each job is one map. During a change of publisher there can be two of a livemap_map_* series
# or none, so the rules aggregate by job and look back a minute: no pending alert starts over.
# A segment raises only what no alert about all cases says, unless owners.yml gives it an owner.
groups:
  - name: livemap
    rules:
      - alert: LivemapAccuracyLow
        # A map with --accuracy hovers around its target, so that has a point of slack.
        expr: |
          max by (job) (last_over_time(livemap_map_accuracy_ratio[1m]))
          < (
            max by (job) (last_over_time(livemap_map_accuracy_target_ratio[1m])) - 0.01
            or 0.9 * group by (job) (last_over_time(livemap_map_accuracy_ratio[1m]))
          )
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The map holds only {{ $value | humanizePercentage }} of the arcs observed.
          description: Raise --budget.

      - alert: LivemapAccuracyFalling
        expr: |
          max by (job) (max_over_time(livemap_map_accuracy_ratio[1h]))
          - max by (job) (last_over_time(livemap_map_accuracy_ratio[1m])) > 0.05
          unless on (job) last_over_time(livemap_map_accuracy_target_ratio[1m])
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The accuracy fell by {{ $value | humanizePercentage }} within an hour.
          description: The process has outgrown --budget. Raise it, or look for ids in activity names.

      - alert: LivemapLagGrowing
        expr: |
          sum by (job) (max by (job, partition) (last_over_time(livemap_lag_records[1m]))) > 1000
          and deriv(
            (sum by (job) (max by (job, partition) (last_over_time(livemap_lag_records[1m]))))[5m:15s]
          ) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The map is {{ $value | humanize }} records behind, and falling further back.
          description: Add instances, up to one for each partition.

      - alert: LivemapSnapshotStale
        expr: |
          max by (job) (livemap_snapshot_age_seconds)
          > 60 + 2 * max by (job) (livemap_snapshot_interval_seconds)
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Subscribers' map has been out of date for {{ $value | humanizeDuration }}.
          description: The publisher's log says why it cannot publish.

      - alert: LivemapNoPublisher
        expr: max by (job) (livemap_publisher) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No instance publishes snapshots.
          description: Kafka is out of reach, or partition 0 has no owner. /readyz gives the reason.

      - alert: LivemapNotReady
        # By the average, so that an instance which is ready now and then does not start it over.
        expr: avg_over_time(livemap_ready[2m]) < 0.5 and livemap_ready >= 0
        for: 4m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is not ready, so the map may be behind the input."
          description: Its /readyz and its log give the reason.

      - alert: LivemapCheckpointStale
        expr: livemap_checkpoint_age_seconds > 120 + 2 * livemap_checkpoint_interval_seconds
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has had unsaved work for {{ $value | humanizeDuration }}."
          description: A restart would read it all again. The log says why checkpoints fail.

      - alert: LivemapRejectingMessages
        # increase() misses what an instance rejected before its first scrape.
        expr: |
          sum by (job) (
            livemap_rejected_messages_total
            unless last_over_time(livemap_rejected_messages_total[1d] offset 10m)
            or increase(livemap_rejected_messages_total[10m])
          ) > 0
        labels: {severity: warning}
        annotations:
          summary: Messages that are not events are being left out of the map.
          description: The dead-letter topic has each one, with the reason.

      - alert: LivemapDroppingCases
        expr: max by (job) (increase(livemap_map_dropped_cases_total[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Open cases are being dropped.
          description: End cases with --end-activity or --case-timeout, or raise --max-cases.

      - alert: LivemapMapInDoubt
        # A healthy process can have these others, and they may stay until a reset.
        expr: max by (job, code) (last_over_time(livemap_map_warning{code!~"stray_times|starts_unused|cases_go_on|earlier_limits|not_a_number"}[1m])) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The map carries the warning {{ $labels.code }}.
          description: The live page and the snapshot explain it.

      - alert: LivemapDown
        expr: absent(up{job="livemap"} == 1)
        for: 2m
        labels: {job: livemap, severity: critical}
        annotations:
          summary: No instance answers Prometheus.
          description: The service's log says why it stopped.

      - alert: LivemapBacklog
        expr: |
          max by (job, activity) (last_over_time(livemap_map_activity_stuck_cases[1m]))
          and max by (job, activity) (last_over_time(livemap_map_activity_backlog[1m])) == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanize }} cases are stuck after {{ $labels.activity }}."
          description: That is many more than usual. The live page says what they are waiting for, and lists them.

      - alert: LivemapProcessChanged
        # For an hour after a change is found. A known one moves a little as its panes widen.
        expr: |
          max by (job, source, target, kind) (last_over_time(livemap_map_change_timestamp_seconds[1m]))
          unless max by (job, source, target, kind) (last_over_time(livemap_map_change_timestamp_seconds[1h] offset 1h))
        for: 5m
        labels: {severity: info}
        annotations:
          summary: 'The process has changed: {{ or $labels.source "(start)" }} to {{ or $labels.target "(end)" }}, {{ $labels.kind }}.'
          description: Click the change on the live page to compare before and after.

      - alert: LivemapRuleViolated
        # Through a subquery, so that a new publisher's series is no rise.
        expr: |
          max by (job, rule) (last_over_time(livemap_map_rule_cases{state="violated"}[1m]))
          - min_over_time(max by (job, rule) (livemap_map_rule_cases{state="violated"})[10m:5s]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanize }} cases broke the rule {{ $labels.rule }}."
          description: That is in the last ten minutes. The live page and the violations topic name them.

      - alert: LivemapSegmentBacklog
        # A new publisher has no segments until its first report of them, which can be slow.
        expr: |
          max by (job, segment, activity) (
            last_over_time(livemap_map_segment_stuck_cases[1m])
            or last_over_time(livemap_map_segment_stuck_cases[15m])
            and on (job) last_over_time(livemap_map_report_age_seconds{analysis="segments"}[1m]) == +Inf
            and on (job, segment, activity) ALERTS{alertname="LivemapSegmentBacklog"}
          )
          unless (
            group by (job, segment, activity) (last_over_time(livemap_map_segment_stuck_cases[15m]))
            and on (job, activity) last_over_time(livemap_map_activity_backlog[1m]) == 1
            unless on (segment) livemap:segment_owner
          )
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanize }} cases with {{ $labels.segment }} are stuck after {{ $labels.activity }}."
          description: That is many more than usual. Pick the segment on the live page to list them.

      - alert: LivemapSegmentChanged
        expr: |
          max by (job, segment, source, target, kind) (last_over_time(livemap_map_segment_change_timestamp_seconds[1m]))
          unless max by (job, segment, source, target, kind) (last_over_time(livemap_map_segment_change_timestamp_seconds[1h] offset 1h))
        for: 5m
        labels: {severity: info}
        annotations:
          summary: 'The process has changed for {{ $labels.segment }}: {{ or $labels.source "(start)" }} to {{ or $labels.target "(end)" }}, {{ $labels.kind }}.'
          description: All cases together do not show it. Click the change on the live page to compare before and after.

      - alert: LivemapSegmentRuleViolated
        # Only for an owner, since LivemapRuleViolated counts the same cases.
        expr: |
          max by (job, segment, rule) (last_over_time(livemap_map_segment_rule_cases{state="violated"}[1m]))
          - min_over_time(max by (job, segment, rule) (livemap_map_segment_rule_cases{state="violated"})[10m:5s]) > 0
          and on (segment) livemap:segment_owner
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanize }} cases with {{ $labels.segment }} broke the rule {{ $labels.rule }}."
          description: That is in the last ten minutes. Pick the segment on the live page to list them.

      - alert: LivemapGatherStopped
        # One that was there within the day, since most stacks have none. It must work half the time.
        expr: |
          group by (job) (last_over_time(livemap_gather_ready[1d]))
          unless sum_over_time(max by (job) (livemap_gather_working * livemap_gather_ready)[2m:5s]) >= 12
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No instance of gather is working, so no new event reaches the map.
          description: Its /readyz and its log give the reason.

      - alert: LivemapGatherLagGrowing
        expr: |
          sum by (job) (max by (job, topic, partition) (last_over_time(livemap_gather_lag_records[1m]))) > 1000
          and deriv(
            (sum by (job) (max by (job, topic, partition) (last_over_time(livemap_gather_lag_records[1m]))))[5m:15s]
          ) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Gather is {{ $value | humanize }} records behind, and falling further back.
          description: One instance does all the work. Split the sources, or re-key them elsewhere.

      - alert: LivemapGatherRejectingMessages
        expr: |
          sum by (job, topic) (
            livemap_gather_rejected_messages_total
            unless last_over_time(livemap_gather_rejected_messages_total[1d] offset 10m)
            or increase(livemap_gather_rejected_messages_total[10m])
          ) > 0
        labels: {severity: warning}
        annotations:
          summary: Messages of {{ $labels.topic }} that cannot be read are being left out of the map.
          description: The dead-letter topic has each one, with the reason.
