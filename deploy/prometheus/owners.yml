# A segment that has an owner raises all its backlogs and violations, even those that the alerts
# about all cases cover too. Add a rule for each, and route by `segment`: see docs/metrics.md.
groups:
  - name: livemap-owners
    rules:
      # - {record: "livemap:segment_owner", expr: vector(1), labels: {segment: region=north}}
