"""The dashboard for operators."""

from grafana_foundation_sdk.builders import dashboard

from deploy.grafana.generator.panels import SHARE, board, colours, figure, graph, words
from deploy.grafana.generator.promql import published, published_rate, series, total_rate

# A partition that is changing hands can be reported by both of its owners.
_LAG = f"max by (partition) ({series('lag_records')})"


def build() -> dashboard.Dashboard:
    built = board("Service", "Whether the service keeps up, and what it takes.")
    for panel in [
        figure(
            "Ready instances",
            "Those whose work is reaching the published map. /readyz says why one is not.",
            f"sum({series('ready')}) or vector(0)",
        ).thresholds(colours("red", green=1)),
        figure(
            "Publishers",
            "One, except for a moment when partition 0 changes hands.",
            f"sum({series('publisher')}) or vector(0)",
        ).thresholds(colours("red", green=1, orange=2)),
        figure("Events a second", "By all instances.", total_rate("events_total"), "short"),
        figure("Records behind", "Not yet read, in all partitions.", f"sum({_LAG})"),
        figure(
            "Budget used",
            "Of all partitions' budgets together. A full partition evicts.",
            f"{published('budget_used_entries')} / ({published('budget_entries')} > 0)",
            SHARE,
        ),
        words(
            "Alerts",
            "Those that are firing in Prometheus.",
            'group by (alertname) (ALERTS{job="$job", alertstate="firing"})',
            ["alertname"],
            "none",
        ),
        graph(
            "Throughput",
            "Events a second. After a crash, those since the last checkpoint are read again.",
            "short",
            {
                "all": total_rate("events_total"),
                "{{instance}}": total_rate("events_total", by="instance"),
            },
        ),
        graph("Lag", "Records not yet read.", "short", {"partition {{partition}}": _LAG}),
        graph(
            "Rejects and oddities",
            "Messages a second. Only rejected and skipped ones are left out of the map.",
            "short",
            {
                "rejected": total_rate("rejected_messages_total"),
                "skipped": total_rate("skipped_messages_total"),
                "late": total_rate("late_events_total"),
                "not keyed by case": total_rate("unkeyed_events_total"),
            },
        ),
        graph(
            "Budget",
            "Entries in all partitions together. Each partition holds its own copy of an entry.",
            "short",
            {"used": published("budget_used_entries"), "budget": published("budget_entries")},
        ),
        graph(
            "Evictions",
            "Entries a second that leave a full map.",
            "short",
            {"{{kind}}": published_rate("evictions_total", by="kind")},
        ),
        graph(
            "Memory",
            "Resident.",
            "bytes",
            {"{{instance}}": 'max by (instance) (process_resident_memory_bytes{job="$job"})'},
        ),
        graph(
            "Checkpoint age",
            "Since the checkpoints last held everything. It rises to --checkpoint-interval.",
            "s",
            {"{{instance}}": f"max by (instance) ({series('checkpoint_age_seconds')})"},
        ).span(6),
        graph(
            "Snapshot age",
            "Since the published snapshot was last up to date. A gap means no publisher.",
            "s",
            {"age": f"max({series('snapshot_age_seconds')})"},
        ).span(6),
        graph(
            "Partitions",
            "How many each instance mines.",
            "short",
            {"{{instance}}": f"max by (instance) ({series('owned_partitions')})"},
        )
        .decimals(0)
        .span(6),
        graph(
            "Processor",
            "Of one core, which is about the most that an instance's mining can use.",
            SHARE,
            {
                "{{instance}}": "sum by (instance) "
                '(rate(process_cpu_seconds_total{job="$job"}[$__rate_interval]))'
            },
        ).span(6),
    ]:
        built.with_panel(panel)
    return built
