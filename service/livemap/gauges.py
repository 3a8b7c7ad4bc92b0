"""Gauges, in the few shapes that livemap's have."""

from collections.abc import Iterable, Mapping
from typing import Final

from prometheus_client.core import GaugeMetricFamily, Metric

STATISTICS: Final = ("mean", "min", "max", "median", "p95", "total")

Samples = Iterable[tuple[list[str], float]]


def gauge(name: str, text: str, value: float) -> Metric:
    return GaugeMetricFamily(f"livemap_{name}", text, float(value))


def by(name: str, text: str, label: str, values: Mapping[str, float]) -> Metric:
    return labelled(name, text, [label], (([key], value) for key, value in values.items()))


def labelled(name: str, text: str, labels: list[str], samples: Samples) -> Metric:
    family = GaugeMetricFamily(f"livemap_{name}", text, labels=labels)
    for values, value in samples:
        family.add_metric(values, value)
    return family
