"""Pieces of PromQL that stay right with several instances and across a change of publisher."""

_GAP = "1m"
"""How long the last publisher's map stands in while there is no publisher."""
_STEP = "5s"


def series(metric: str, *matchers: str) -> str:
    """Every instance's series."""
    selector = ", ".join(['job="$job"', *matchers])
    return f"livemap_{metric}{{{selector}}}"


def published(metric: str, *matchers: str, by: str = "") -> str:
    """A map metric as it was in the latest scrape of any publisher.

    A scrape gives all its samples one timestamp, so a series that lacks it has been evicted, or
    comes from an earlier publisher or map.
    """
    wanted = series(f"map_{metric}", *matchers)
    return (
        f"max by ({by}) (\n"
        f"  last_over_time({wanted}[{_GAP}])\n"
        f"  and ({_last_scraped(wanted)})\n"
        f"  == scalar(max({_last_scraped(series('map_events'))}))\n"
        ")"
    )


def _last_scraped(selector: str) -> str:
    """The time of each series' last sample, even if the series has ended since."""
    return f"timestamp({selector}) or max_over_time(timestamp({selector})[{_GAP}:{_STEP}])"


def published_rate(counter: str, by: str = "") -> str:
    """The rate of one series that runs through every publisher, but not on into another map."""
    name = f"topk(1, {published('info', by='name')})"
    named = f"{published(counter, by=by)} * on () group_left (name) {name}"
    return f"sum by ({by}) (rate(({named})[$__rate_interval:{_STEP}]))"


def total_rate(counter: str, by: str = "") -> str:
    return f"sum by ({by}) (rate({series(counter)}[$__rate_interval]))"


def copied(expression: str, **labels: str) -> str:
    """With each keyword's label set to a copy of the one that it names."""
    for label, origin in labels.items():
        # Not label_replace: before Prometheus 3, its pattern does not match across a newline.
        expression = f'label_join({expression}, "{label}", "", "{origin}")'
    return expression
