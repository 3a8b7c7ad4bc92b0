"""Each release's modules can still be imported, with their public classes and functions."""

import ast
import subprocess
import sys
from importlib import import_module

import pytest

REPLACED = {
    # Of 0.1.0.
    "livemap.core.cases": "Case OpenCases",
    "livemap.core.state": "HeldArc HeldDurations",
    "livemap.stream.combine": "combine",
    "livemap.stream.feed": "*",
    "livemap.stream.intake": "Intake",
    "livemap.stream.owner": "*",
    "livemap.stream.publisher": "behind",
    "livemap.stream.vitals": "*",
    "livemap_producer.logs.dates": "without_midnight",
    "livemap_producer.logs.formats.workbook": "read_workbook",
    "livemap_producer.logs.source": "open_source",
    # Of 0.2.0, or of both.
    "livemap.analyses.history.links": "link_at",
    "livemap.mining.foresight": "foresee",
    "livemap.stream.output.delays": "*",
    "livemap.stream.output.violations": "Owned",
    "livemap.wire.avro_event": "decode_event encode_gathered",
    "livemap.wire.documents": "json_parser",
    "livemap.wire.fields": "is_missing",
    "livemap.wire.registry_avro": "RegistryAvro avro_reader",
    "livemap.wire.several": "elements_of",
}
"""Internals that were replaced outright, so that no present name does their job. * is a module."""

ADVICE = """These names of {version} can no longer be imported:
{names}
If a module moved, add a row to MOVED in service/livemap/moved.py; if a name changed, to RENAMED.
Only an internal that no docs show, and whose job no present name does, goes in REPLACED here."""


def public_names(release):
    """(module, None) for each module, and (module, name) for what it defines."""
    for root in release.import_path:
        for file in sorted(root.rglob("*.py")):
            if file.stem != "__main__":
                parts = file.relative_to(root).with_suffix("").parts
                module = ".".join(parts).removesuffix(".__init__")
                yield module, None
                for node in ast.parse(file.read_text()).body:
                    if isinstance(node, ast.ClassDef | ast.FunctionDef) and node.name[0] != "_":
                        yield module, node.name


def is_replaced(module, name):
    listed = REPLACED.get(module, "").split()
    return "*" in listed or name in listed


def lost(names):
    """Those that cannot be imported, each with the reason."""
    for module, name in names:
        try:
            imported = import_module(module)
        except ImportError as error:
            if name is None:
                yield f"  {module}: {error}"
        else:
            if name and not hasattr(imported, name):
                yield f"  {module}: {name}"


def test_every_module_keeps_its_name_and_its_public_names(release):
    names = [each for each in public_names(release) if not is_replaced(*each)]
    assert ("livemap", None) in names
    if missing := list(lost(names)):
        pytest.fail(ADVICE.format(version=release.version, names="\n".join(missing)), pytrace=False)


@pytest.mark.parametrize(
    "module", ["livemap_producer.logs.clocks", "livemap_cli.evaluation.baselines"]
)
def test_a_former_module_can_be_a_programs_first_import(module):
    subprocess.run([sys.executable, "-c", f"import {module}"], check=True, timeout=60)
