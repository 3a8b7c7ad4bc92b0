"""Which stage lost an event: the producer, gather or serve."""

from livemap.messages.decoder import Decoder
from livemap.stream.output.subscribe import latest_snapshot


def account_of_stages(rig, topics, made, identity):
    """Compare what each stage holds with the one before it.

    Args:
        topics: the sources, in which a repeated delivery has the same bytes.
        made: the identities of all events.
        identity: gives that of an event on gather's topic.
    """
    sources = {record.value() for topic in topics for record in rig.read(topic)}
    decoder, snapshot = Decoder(), latest_snapshot(rig.cluster)
    gathered = {identity(decoder.decode(record)) for record in rig.read(rig.settings.topic)}
    held = {
        "the producer": len(sources),
        "gather": len(gathered),
        "serve": snapshot.events + snapshot.waiting,
    }
    stage = next((name for name, count in held.items() if count != len(made)), None)
    verdict = f"The count goes wrong in {stage}." if stage else "No stage lost an event."
    counts = ", ".join(f"{name} has {count:,}" for name, count in held.items())
    lacking = sorted(set(made) - gathered)[:10]
    return f"{verdict} Of {len(made):,} events, {counts}. Gather's topic lacks {lacking}."
