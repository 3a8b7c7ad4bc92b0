"""Every speed ratio, side by side. Needs LIVEMAP_TEST_LOGS, Java, Maven and a quiet machine.

Rates are medians, in thousands of events a second. The exit status is 1 if a target is missed.
"""

import argparse
import logging
import sys

from benchmarks import json_files, kafka_speed, listing, miner_speed, remembering, rules, segments
from benchmarks.harness import Report, local_kafka

ALONE = {
    "rivals": miner_speed.against_rivals,
    "summing": miner_speed.summing,
    "tenth": miner_speed.at_a_tenth,
    "evicting": miner_speed.always_evicting,
    "discovery": rules.discovery,
    "ids": remembering.size_of_an_id,
    "by-an-id": segments.memory_of_an_id,
    "step-times": segments.step_times,
    "json": json_files.against_the_last_release,
}
ON_KAFKA = {
    "quix": kafka_speed.beside_quix,
    "service": kafka_speed.service,
    "formats": kafka_speed.formats,
    "rules": kafka_speed.with_rules,
    "calendar": kafka_speed.with_a_calendar,
    "remembering": remembering.speed,
    "segments": segments.speed,
    "listing": listing.a_million,
    "map": kafka_speed.map_alone,
    "replay": kafka_speed.producing,
    "latency": kafka_speed.latency,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=[*ALONE, *ON_KAFKA])
    parser.add_argument(
        "--rounds", type=int, default=3, help="three times as many for the miner alone"
    )
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    wanted, report = args.only or [*ALONE, *ON_KAFKA], Report()
    for name in wanted:
        if name in ALONE:
            ALONE[name](report, 3 * args.rounds)
        else:
            with local_kafka() as (broker, folder):
                ON_KAFKA[name](report, args.rounds, broker, folder)
    return bool(report.missed)


if __name__ == "__main__":
    sys.exit(main())
