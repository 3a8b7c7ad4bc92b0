"""A little of what `python -m benchmarks.fuzz` does at length."""

import pytest

from tests.support.fuzzing import FORMATS, Fuzzer
from tests.support.registry import MockRegistry


@pytest.mark.parametrize("form", FORMATS)
def test_damaged_messages_are_read_or_refused_and_stop_no_service(form):
    with MockRegistry() as registry:
        fuzzer = Fuzzer(form, registry)
        assert fuzzer.read(fuzzer.messages(0, 500, share=1)).keys() == {"read", "unreadable"}
        fuzzer.serve(fuzzer.messages(0, 60, share=0.5))
