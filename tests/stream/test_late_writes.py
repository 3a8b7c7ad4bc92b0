"""A former owner's late writes neither void a true violation nor leave a false one."""

import pytest

from tests.stream.test_watermark import RULES, Pipeline
from tests.support.simulation import CHECKPOINTS


@pytest.fixture
def pipeline():
    pipeline = Pipeline()
    pipeline.run(3)
    pipeline.run(4, working=False)
    return pipeline


def queued_notes(kafka):
    queues = (producer.queue for producer in kafka.producers)
    return [it[0] for queue in queues for it in queue if it[0][1].startswith(b"provisional/")]


def test_a_note_that_arrives_after_the_proof_withdraws_nothing(pipeline):
    kafka, forgotten = pipeline.sim.kafka, pipeline.begin(ends=False)
    pipeline.run(1, working=False)
    kafka.unwritable.add(CHECKPOINTS)
    pipeline.run(15, working=False)
    (note,) = queued_notes(kafka)
    pipeline.service.kill()
    for producer in kafka.producers:
        producer.queue.clear()
    kafka.unwritable.clear()
    pipeline.service = pipeline.sim.start(**RULES)
    pipeline.run(8)
    assert pipeline.standing() == [forgotten]

    kafka.append(*note)
    pipeline.restart_service("stop")
    pipeline.run(4)
    assert pipeline.standing() == [forgotten]


def test_an_owner_that_wakes_does_not_send_what_it_had_noted(pipeline):
    kafka, former = pipeline.sim.kafka, pipeline.service
    pipeline.begin()
    pipeline.run(1, working=False)
    kafka.unwritable.add(CHECKPOINTS)
    pipeline.run(15, working=False, stalled=True)
    assert len(queued_notes(kafka)) == 1
    former.frozen = True
    kafka.unwritable.clear()
    kafka.expel(former.member)
    pipeline.sim.start(**RULES)
    pipeline.run(8, working=False)
    assert pipeline.standing() == []

    former.frozen = False
    former.parts.violations.flush()  # where it was frozen
    pipeline.run(4, working=False)
    assert pipeline.standing() == []


def test_a_violation_that_is_older_than_the_checkpoint_can_still_be_withdrawn(pipeline):
    slow = pipeline.begin()
    pipeline.run(1, working=False)
    pipeline.run(15, working=False, stalled=True)
    assert pipeline.standing() == [slow]
    pipeline.sim.send([(slow, "other", pipeline.now() - 15_000_000, False)])
    pipeline.run(6, working=False, stalled=True)
    pipeline.restart_service("kill")
    pipeline.run(4, working=False)
    assert pipeline.standing() == []
