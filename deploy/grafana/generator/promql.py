"""Pieces of PromQL that stay right with several instances and across a change of publisher."""

_GAP = "1m"
"""How long the last publisher's map stands in while there is no publisher."""
_STEP = "5s"


def series(metric: str, *matchers: str) -> str:
    """Every instance's series."""
    selector = ", ".join(['job="$job"', *matchers])
    return f"livemap_{metric}{{{selector}}}"


def published(metric: str, *matchers: str, by: str = "") -> str:
    """A map metric, from the one instance that reported the map last.

    Its past samples count only once it has stopped reporting, or evicted arcs would linger.
    """
    now, stamp = series(f"map_{metric}", *matchers), series("map_timestamp_seconds")
    return (
        f"max by ({by}) (\n"
        f"  ({now} or last_over_time({now}[{_GAP}]) unless on (instance) {stamp})\n"
        f"  and on (instance) topk(1, last_over_time({stamp}[{_GAP}]))\n"
        ")"
    )


def published_rate(counter: str, by: str = "") -> str:
    """The rate of one series that runs through every publisher, but not on into another map."""
    named = f"{published(counter, by=by)} * on () group_left (name) {published('info', by='name')}"
    return f"sum by ({by}) (rate(({named})[$__rate_interval:{_STEP}]))"


def total_rate(counter: str, by: str = "") -> str:
    return f"sum by ({by}) (rate({series(counter)}[$__rate_interval]))"


def copied(expression: str, **labels: str) -> str:
    """With each keyword's label set to a copy of the one that it names."""
    for label, origin in labels.items():
        # Not label_replace: before Prometheus 3, its pattern does not match across a newline.
        expression = f'label_join({expression}, "{label}", "", "{origin}")'
    return expression
