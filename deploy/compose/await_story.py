"""Wait until the producer has sent the part of the story that passed while the stack was down.

The service would take that gap for a silence, and call the open orders' deadlines missed.
"""

import argparse
from contextlib import suppress

from livemap.errors import LivemapError
from livemap.kafka.cluster import Cluster
from livemap.settings import KafkaSettings
from livemap_cli.flags import read_settings
from livemap_cli.logs import LoggingSettings, start_logging
from livemap_producer.resuming import wait_until_current

if __name__ == "__main__":
    with suppress(LivemapError):  # The service meets the same error, and reports it.
        start_logging(read_settings(LoggingSettings, argparse.Namespace()))
        cluster = Cluster(read_settings(KafkaSettings, argparse.Namespace()))
        cluster.connect()
        wait_until_current(cluster)
