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
    "livemap.wire.registry_avro": "RegistryAvro",
    "livemap_producer.logs.dates": "without_midnight",
    "livemap_producer.logs.formats.workbook": "read_workbook",
    "livemap_producer.logs.source": "open_source",
    # Of 0.2.0.
    "livemap.mining.foresight": "foresee",
    "livemap.stream.output.delays": "*",
    "livemap.stream.output.violations": "Owned",
    # Of either release.
    "livemap.wire.avro_event": "decode_event encode_gathered",
}
"""Internals that were replaced outright, so that no present name does their job. * is a module."""

UNREACHABLE = {
    "livemap.web.page": "Page",
    "livemap.wire.origin": "Origin",
    "livemap_cli.evaluation": "*",
    "livemap_producer.logs.checks": "Event",
    "livemap_producer.logs.formats.table": "Header find_header",
    "livemap_producer.logs.options": "parse_zone",
}
"""These only moved, but moved.py cannot stand in for a package, or add to a module that exists."""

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


def is_listed(table, module, name):
    whole = (table.get(module), table.get(module.rpartition(".")[0]))
    return "*" in whole or name in table.get(module, "").split()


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
    names = [n for n in public_names(release) if not is_listed(REPLACED, *n)]
    assert ("livemap", None) in names
    missing = list(lost(n for n in names if not is_listed(UNREACHABLE, *n)))
    if missing:
        pytest.fail(ADVICE.format(version=release.version, names="\n".join(missing)), pytrace=False)


@pytest.mark.xfail(strict=True, reason="moved.py cannot give these names")
def test_names_that_left_a_module_or_moved_with_their_package(release):
    assert not list(lost(n for n in public_names(release) if is_listed(UNREACHABLE, *n)))


@pytest.mark.parametrize("module", ["livemap_producer.logs.clocks", "livemap_cli.flag_slips"])
def test_a_former_module_can_be_a_programs_first_import(module):
    subprocess.run([sys.executable, "-c", f"import {module}"], check=True, timeout=60)
