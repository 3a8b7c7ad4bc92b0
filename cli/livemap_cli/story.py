"""The story as a source of events: begun now, or resumed where its topic has it."""

import logging
import threading
from datetime import datetime

from livemap.errors import LivemapError
from livemap.kafka.cluster import Cluster
from livemap_cli.sources import Events
from livemap_producer.resuming import StoryPosition, TopicContents, refuse_a_second_player
from livemap_producer.story import Story

log = logging.getLogger(__name__)


def refuse_real_events(cluster: Cluster, found: TopicContents) -> None:
    """Made-up events cannot be taken out of a topic again. A story that is there may go on."""
    if found.foreign and not found.place:
        raise LivemapError(
            f"{cluster.settings.topic} holds events that are not made up, and the story would mix "
            "with them: give it another --topic"
        )


def open_story(cluster: Cluster, found: TopicContents, stop: threading.Event) -> Events:
    topic = cluster.settings.topic
    if found.made_up or found.foreign:
        log.warning(
            "%s also holds %s, which will be in the same map and blur the story. For the story "
            "alone, give another --topic and --name, or run livemap reset --events",
            topic,
            "events that are not made up" if found.foreign else "earlier made-up events",
        )
    refuse_a_second_player(cluster, found, stop)
    place = found.place or StoryPosition(Story.opening_at(cluster.clock.wall()))
    if found.place:
        opened = datetime.fromtimestamp(place.story.opening / 1e6)
        log.info("resuming the made-up story that opened on %s", f"{opened:%Y-%m-%d at %H:%M}")
    else:
        log.info("playing a made-up story: three days of history, and then on in real time")
    return Events(place.batches(), None, live=True)
