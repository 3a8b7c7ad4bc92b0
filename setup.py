"""Compiles the hot path with mypyc. With no working C compiler, the same source is installed as is.

LIVEMAP_COMPILE=0 skips compiling, and LIVEMAP_COMPILE=1 makes a failure to compile an error.
"""

import os
import sys
import tempfile
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.errors import BaseError, CCompilerError

HOT_PATH = [
    "evaluation/livemap_evaluation/baselines.py",
    "evaluation/livemap_evaluation/hindsight.py",
    "evaluation/livemap_evaluation/method.py",
    "producer/livemap_producer/gather/merge.py",
    "producer/livemap_producer/gather/overlap.py",
    "producer/livemap_producer/gather/partition.py",
    "producer/livemap_producer/gather/records.py",
    "producer/livemap_producer/logs/formats/json_columns.py",
    "producer/livemap_producer/sender.py",
    "service/livemap/analyses/cases/cohorts.py",
    "service/livemap/analyses/cases/flows.py",
    "service/livemap/analyses/cases/outcomes.py",
    "service/livemap/analyses/cases/queues.py",
    "service/livemap/analyses/cases/tallies.py",
    "service/livemap/analyses/cases/tracker.py",
    "service/livemap/analyses/cases/waits.py",
    "service/livemap/analyses/history/combining.py",
    "service/livemap/analyses/history/dates.py",
    "service/livemap/analyses/history/grid.py",
    "service/livemap/analyses/history/links.py",
    "service/livemap/analyses/history/nodes.py",
    "service/livemap/analyses/history/pane.py",
    "service/livemap/analyses/history/row.py",
    "service/livemap/analyses/history/store.py",
    "service/livemap/analyses/history/sums.py",
    "service/livemap/analyses/history/tracker.py",
    "service/livemap/analyses/rules/checking/identities.py",
    "service/livemap/analyses/rules/checking/monitor.py",
    "service/livemap/analyses/rules/checking/pauses.py",
    "service/livemap/analyses/rules/checking/roles.py",
    "service/livemap/analyses/rules/checking/rule_state.py",
    "service/livemap/analyses/rules/checking/times.py",
    "service/livemap/analyses/rules/checking/tracker.py",
    "service/livemap/analyses/rules/checking/window.py",
    "service/livemap/analyses/rules/discovery/pairs.py",
    "service/livemap/analyses/rules/discovery/report.py",
    "service/livemap/analyses/rules/discovery/tracker.py",
    "service/livemap/analyses/segments/attribute_tracker.py",
    "service/livemap/analyses/segments/links.py",
    "service/livemap/analyses/segments/numbers.py",
    "service/livemap/analyses/segments/queues.py",
    "service/livemap/analyses/segments/store.py",
    "service/livemap/analyses/segments/tables.py",
    "service/livemap/analyses/segments/tracker.py",
    "service/livemap/analyses/segments/values.py",
    "service/livemap/core/arc_sums.py",
    "service/livemap/core/case_index.py",
    "service/livemap/core/case_lists.py",
    "service/livemap/core/cases.py",
    "service/livemap/core/chains.py",
    "service/livemap/core/columns.py",
    "service/livemap/core/counting.py",
    "service/livemap/core/duplicates.py",
    "service/livemap/core/durations.py",
    "service/livemap/core/endings.py",
    "service/livemap/core/entries.py",
    "service/livemap/core/event.py",
    "service/livemap/core/eviction.py",
    "service/livemap/core/hashing.py",
    "service/livemap/core/judge.py",
    "service/livemap/core/limits.py",
    "service/livemap/core/miner.py",
    "service/livemap/core/names.py",
    "service/livemap/core/packing.py",
    "service/livemap/core/paths.py",
    "service/livemap/core/policies.py",
    "service/livemap/core/process_map.py",
    "service/livemap/core/ranking.py",
    "service/livemap/core/reorder.py",
    "service/livemap/core/sample.py",
    "service/livemap/core/step_times.py",
    "service/livemap/core/tracker.py",
    "service/livemap/core/verdicts.py",
    "service/livemap/core/visits.py",
    "service/livemap/kafka/turn.py",
    "service/livemap/messages/attributes.py",
    "service/livemap/messages/avro/quick.py",
    "service/livemap/messages/conditions.py",
    "service/livemap/messages/decoder.py",
    "service/livemap/messages/elements.py",
    "service/livemap/messages/fields.py",
    "service/livemap/messages/ids.py",
    "service/livemap/messages/json/layouts.py",
    "service/livemap/messages/json/quick.py",
    "service/livemap/messages/lifecycle.py",
    "service/livemap/messages/paths.py",
    "service/livemap/messages/plans.py",
    "service/livemap/messages/protobuf/quick.py",
    "service/livemap/messages/quick.py",
    "service/livemap/messages/several.py",
    "service/livemap/messages/slots.py",
    "service/livemap/mining/cases/search.py",
    "service/livemap/mining/miner.py",
    "service/livemap/stream/input/batches.py",
    "service/livemap/stream/input/keys.py",
    "service/livemap/stream/state/partition.py",
    "service/livemap/stream/state/sources.py",
    "service/livemap/times/calendar.py",
    "service/livemap/times/days.py",
    "service/livemap/times/reader.py",
    "service/livemap/wire/avro_event.py",
    "service/livemap/wire/cursor.py",
    "service/livemap/wire/origin.py",
    "service/livemap/wire/recent_text.py",
]
ON_EVERY_CORE = ["-flto=auto"]
"""The hot path becomes one C file, which a compiler shares among the cores only as it links."""


def can_build(*flags: str) -> bool:
    """Whether a C file that includes Python's headers compiles here, and with any flags, links."""
    # setuptools provides distutils, once it has been imported.
    from distutils.ccompiler import new_compiler
    from distutils.sysconfig import customize_compiler

    command = Distribution().get_command_obj("build_ext")
    command.ensure_finalized()
    with tempfile.TemporaryDirectory() as folder:
        probe = Path(folder, "probe.c")
        probe.write_text("#include <Python.h>\n")
        try:
            compiler = new_compiler()
            customize_compiler(compiler)
            objects = compiler.compile(
                [str(probe)], folder, include_dirs=command.include_dirs, extra_postargs=list(flags)
            )
            if flags:
                compiler.link_shared_object(objects, "probe.so", folder, extra_postargs=list(flags))
        except (BaseError, CCompilerError, OSError):
            return False
    return True


def extensions() -> list:
    wanted = os.environ.get("LIVEMAP_COMPILE", "")
    # An editable install would leave compiled modules beside their source, hiding later edits.
    if wanted == "0" or not {"bdist_wheel", "build", "build_ext"} & set(sys.argv):
        return []
    if wanted != "1" and not can_build():
        print("livemap: no working C compiler, so it will run interpreted", file=sys.stderr)
        return []
    from mypyc.build import mypycify

    # Libraries that the hot path does not import are absent from the build's environment.
    modules = mypycify(
        ["--ignore-missing-imports", "--follow-imports=silent", *HOT_PATH], group_name="livemap"
    )
    if os.name == "posix":
        # Hidden functions can be inlined into each other, if the compiler allows for the size of
        # generated code. That checks for an error after every call: with GCC's usual odds of one in
        # ten, the end of a long function seems cold. A new compiler's warnings should not stop an
        # installation.
        flags = [
            "-fvisibility=hidden",
            "--param=max-inline-insns-auto=400",
            "--param=inline-unit-growth=200",
            "--param=builtin-expect-probability=100",
            "-Wno-error",
        ]
        if can_build(*ON_EVERY_CORE):
            flags += ON_EVERY_CORE
        for module in modules:
            module.extra_compile_args = [*module.extra_compile_args, *flags]
            module.extra_link_args = [*module.extra_link_args, *flags]
    return modules


setup(ext_modules=extensions())
