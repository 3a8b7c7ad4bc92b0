"""The modules and names of earlier releases, importable as they were.

When a module moves or is split, or a public name changes, say here where it went.
"""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ExtensionFileLoader, ModuleSpec, PathFinder
from types import ModuleType

MOVED = {
    "livemap.stream.input.dead_letters": ["livemap.kafka.dead_letters"],
    "livemap.web.metrics.families": ["livemap.gauges"],
    "livemap_producer.gather.outlet": ["livemap.kafka.ordered"],
    "livemap.analyses.rules.checking.demands": ["livemap.analyses.rules.checking.obligations"],
    "livemap.analyses.rules.checking.standing": ["livemap.analyses.rules.checking.rule_state"],
    "livemap.analyses.history.changes.speed": ["livemap.analyses.history.changes.means"],
    "livemap.settings.slips": ["livemap.settings.hints"],
    "livemap.stream.output.doubts": ["livemap.stream.output.warnings"],
    "livemap_cli.flag_slips": ["livemap_cli.flag_hints"],
    "livemap.mining.foresight": ["livemap.mining.provisional"],
    "livemap.stream.output.quiet": ["livemap.stream.watermark"],
    "livemap.render.analysis_tables": ["livemap.render.text.analysis_tables"],
    "livemap.render.cases": ["livemap.render.text.cases"],
    "livemap.render.data": ["livemap.render.exports.data"],
    "livemap.render.dot": ["livemap.render.graph.dot"],
    "livemap.render.graphviz": ["livemap.render.graph.graphviz"],
    "livemap.render.graphviz_worker": ["livemap.render.graph.graphviz_worker"],
    "livemap.render.history": ["livemap.render.text.history"],
    "livemap.render.layout": ["livemap.render.graph.layout"],
    "livemap.render.lettering": ["livemap.render.graph.lettering"],
    "livemap.render.panel": ["livemap.render.graph.panel"],
    "livemap.render.panel_map": ["livemap.render.graph.panel_map"],
    "livemap.render.picture": ["livemap.render.graph.picture"],
    "livemap.render.rules": ["livemap.render.text.rules"],
    "livemap.render.scene": ["livemap.render.graph.scene"],
    "livemap.render.table": ["livemap.render.text.table"],
    "livemap.render.violations": ["livemap.render.exports.violations"],
    "livemap.render.words": ["livemap.render.text.words"],
    "livemap.core.merge": ["livemap.mining.merge"],
    "livemap.core.order": ["livemap.core.eviction"],
    "livemap.core.snapshot": ["livemap.core.results", "livemap.mining.snapshot"],
    "livemap.stream.checkpoints": ["livemap.stream.state.checkpoints"],
    "livemap.stream.cluster": ["livemap.kafka.cluster", "livemap.kafka.errors"],
    "livemap.stream.combine": ["livemap.stream.output.warnings"],
    "livemap.stream.config": ["livemap.kafka.config"],
    "livemap.stream.dead_letters": ["livemap.stream.input.dead_letters"],
    "livemap.stream.follower": ["livemap.stream.output.follower", "livemap.stream.output.live_map"],
    "livemap.stream.group": ["livemap.kafka.group", "livemap.stream.input.group"],
    "livemap.stream.intake": ["livemap.stream.state.partition"],
    "livemap.stream.properties": ["livemap.kafka.java_settings", "livemap.kafka.properties"],
    "livemap.stream.publisher": ["livemap.stream.output.publisher"],
    "livemap.stream.reader": ["livemap.kafka.reader"],
    "livemap.stream.registry": ["livemap.kafka.registry"],
    "livemap.stream.reset": ["livemap.stream.state.reset"],
    "livemap.stream.resume": ["livemap.stream.state.claim", "livemap.stream.state.resume"],
    "livemap.stream.secrets": ["livemap.settings.secrets"],
    "livemap.stream.settings": ["livemap.settings.base", "livemap.settings"],
    "livemap.stream.shards": ["livemap.stream.output.shards"],
    "livemap.stream.status": ["livemap.stream.health"],
    "livemap.stream.subscribe": ["livemap.stream.output.subscribe"],
    "livemap.stream.throttle": ["livemap.throttle"],
    "livemap.stream.topics": ["livemap.kafka.topics"],
    "livemap.stream.writer": ["livemap.kafka.writer"],
    "livemap_producer.logs.dates": ["livemap.times.dates", "livemap_producer.logs.detect.clocks"],
    "livemap.web.cases": ["livemap.web.page.cases"],
    "livemap.web.details": ["livemap.web.page.details"],
    "livemap.web.drawings": ["livemap.web.page.drawings"],
    "livemap.web.figure": ["livemap.web.page.figure"],
    "livemap.web.findings": ["livemap.web.page.findings"],
    "livemap.web.frames": ["livemap.web.page.frames"],
    "livemap.web.history": ["livemap.web.page.history"],
    "livemap.web.panel": ["livemap.web.api.panel"],
    "livemap.web.routes": ["livemap.web.api.routes"],
    "livemap.web.rules": ["livemap.web.page.rules"],
    "livemap.web.state": ["livemap.web.page.state"],
    "livemap.wire.conditions": ["livemap.messages.conditions"],
    "livemap.wire.dates": ["livemap.times.dates"],
    "livemap.wire.decoder": ["livemap.messages.decoder"],
    "livemap.wire.documents": ["livemap.messages.json.documents"],
    "livemap.wire.elements": ["livemap.messages.elements", "livemap.messages.paths"],
    "livemap.wire.event": ["livemap.core.event"],
    "livemap.wire.fields": ["livemap.messages.fields", "livemap.messages.paths"],
    "livemap.wire.framed": ["livemap.messages.framed"],
    "livemap.wire.hints": ["livemap.messages.hints"],
    "livemap.wire.record": ["livemap.messages.record"],
    "livemap.wire.registry_avro": ["livemap.messages.avro.documents"],
    "livemap.wire.registry_protobuf": ["livemap.messages.protobuf.documents"],
    "livemap.wire.several": ["livemap.messages.several"],
    "livemap.wire.time_parser": ["livemap.times.parser"],
    "livemap.wire.times": ["livemap.times.reader"],
    "livemap.wire.zones": ["livemap.times.zones"],
    "livemap_cli.evaluation": ["livemap_evaluation"],
    "livemap_cli.evaluation.baselines": ["livemap_evaluation.baselines"],
    "livemap_cli.evaluation.clicks": ["livemap_evaluation.clicks"],
    "livemap_cli.evaluation.contender": ["livemap_evaluation.method"],
    "livemap_cli.evaluation.experiment": ["livemap_evaluation.experiment"],
    "livemap_cli.evaluation.hindsight": ["livemap_evaluation.hindsight"],
    "livemap_cli.evaluation.plots": ["livemap_evaluation.plots"],
    "livemap_cli.evaluation.report": ["livemap_evaluation.report"],
    "livemap_cli.evaluation.search": ["livemap_evaluation.search"],
    "livemap_producer.logs.clocks": ["livemap_producer.logs.detect.clocks"],
    "livemap_producer.logs.columns": ["livemap_producer.logs.detect.columns"],
    "livemap_producer.logs.damage": ["livemap_producer.logs.detect.damage"],
    "livemap_producer.logs.engine": ["livemap_producer.logs.order.engine"],
    "livemap_producer.logs.formats.header": ["livemap_producer.logs.detect.header"],
    "livemap_producer.logs.margins": ["livemap_producer.logs.detect.margins"],
    "livemap_producer.logs.names": ["livemap_producer.logs.detect.names"],
    "livemap_producer.logs.ordering": ["livemap_producer.logs.order.ordering"],
    "livemap_producer.logs.parts": ["livemap_producer.logs.files.parts"],
    "livemap_producer.logs.placeholders": ["livemap_producer.logs.detect.placeholders"],
    "livemap_producer.logs.sample": ["livemap_producer.logs.detect.sample"],
    "livemap_producer.logs.source": ["livemap_producer.logs.files.source"],
    "livemap_producer.logs.survey": ["livemap_producer.logs.detect.survey"],
    "livemap_producer.logs.text": ["livemap_producer.logs.files.text"],
    "livemap_producer.logs.ties": ["livemap_producer.logs.order.ties"],
    "livemap_producer.logs.time_columns": ["livemap_producer.logs.detect.time_columns"],
}
"""For each former module, those that now hold its names."""

RENAMED: dict[str, str] = {
    "livemap_producer.logs.formats.table.Header": "livemap_producer.logs.detect.header.Header",
    "livemap_producer.logs.formats.table.find_header": (
        "livemap_producer.logs.detect.header.find_header"
    ),
    "livemap_producer.logs.formats.table.number_text": "livemap_producer.logs.cells.number_text",
    "livemap.render.history.minute": "livemap.render.text.times.minute",
    "livemap.render.history.span": "livemap.render.text.times.span",
    "livemap.render.cases.moment": "livemap.render.text.times.moment",
    "livemap.kafka.topics.Wishes": "PreferredSettings",
    "livemap.kafka.topics.answer": "admin_result",
    "livemap_producer.logs.notes.about": "logging_for_part",
    "livemap_producer.resuming.Found": "TopicContents",
    "livemap_producer.resuming.Place": "StoryPosition",
    "livemap.stream.input.consumer.DamagedRecords": "livemap.kafka.fetcher.DamagedRecords",
    "livemap.stream.input.consumer.truncated_at": "livemap.kafka.fetcher.truncated_at",
    "livemap.stream.input.group.session_seconds": "livemap.kafka.group.session_seconds",
    "livemap.stream.map_topics.DEAD_LETTERS": "livemap.kafka.dead_letters.DEAD_LETTERS",
    "livemap.stream.map_topics.LARGEST_LETTER": "livemap.kafka.dead_letters.LARGEST_LETTER",
    "livemap.stream.readiness.INPUT_PATIENCE_SECONDS": (
        "livemap.kafka.status.INPUT_PATIENCE_SECONDS"
    ),
    "livemap_producer.gather.bookmarks.digest": "livemap_producer.gather.editions.digest",
    "livemap_producer.gather.outlet.Outlet": "OrderedProducer",
    "livemap.analyses.rules.checking.demands.Demand": "Obligation",
    "livemap.analyses.rules.checking.demands.demands_of": "obligations_of",
    "livemap.analyses.rules.checking.roles.Watch": "BoundObligation",
    "livemap.analyses.rules.checking.standing.Standings": "RuleState",
    "livemap.analyses.rules.checking.state.RuleState": "StoredRule",
    "livemap.analyses.rules.checking.state.Straggler": "TimedOutCase",
    "livemap.core.miner.Miner": "PartitionMiner",
    "livemap.stream.output.quiet.QuietTimes": "Watermark",
    "livemap.core.order.Order": "EvictionOrder",
    "livemap.core.reorder.WaitingRoom": "ReorderBuffer",
    "livemap.core.state.CaseColumns": "CasesState",
    "livemap.core.state.Rules": "MinerSettings",
    "livemap.core.state.WaitingEvent": "BufferedEvent",
    "livemap.render.simplify.Shown": "SimplifiedMap",
    "livemap.stream.checkpoints.Saved": "StoredCheckpoint",
    "livemap.stream.combine.doubts": "shard_warnings",
    "livemap.stream.resume.able_to_pass": "bump_epoch_if_unreachable",
    "livemap.web.routes.Source": "Service",
    "livemap_cli.sources.Source": "Events",
    "livemap.web.cases.panel": "waiting",
    "livemap.web.cases.rows": "livemap.web.page.lists.page_of",
    "livemap.web.details.search": "livemap.web.page.search.search",
    "livemap.web.findings.Finding": "livemap.web.page.sections.Card",
    "livemap.web.history.arc_facts": "differences_about",
    "livemap.web.page.Page": "livemap.web.page.routes.Page",
    "livemap.wire.origin.Origin": "livemap.core.event.Origin",
    "livemap.wire.registry_protobuf.ProtobufReader": "ProtobufSchema",
    "livemap_cli.evaluation.contender.Contender": "Method",
    "livemap_producer.logs.checks.Event": "CheckedRow",
    "livemap_producer.logs.options.parse_zone": "livemap.times.zones.parse_zone",
    # Python looks for a module only in a package, which is anything that has a path.
    "livemap_cli.evaluation.__path__": "livemap_cli.__path__",
    "livemap.render.cases.remarks": "warnings",
    "livemap.render.history.remarks": "warnings",
    "livemap.render.panel_map.CAUTION": "WARNING",
    "livemap.render.rules.remarks": "warnings",
    "livemap.render.words.cautions": "warning_lines",
    "livemap.settings.slips.slips": "mining_hints",
    "livemap.stream.output.doubts.doubts": "shard_warnings",
    "livemap_cli.flag_slips.flag_slips": "flag_hints",
    "livemap_cli.variables.variable_slips": "variable_hints",
    "livemap_producer.logs.records.Remark": "RowWarning",
}
"""For a name as it was released, its present name: dotted, if it has left its module."""


def _add_former_names() -> None:
    """Have every loaded module find its former names when it is asked for one."""
    for home in _WITH_FORMER_NAMES & sys.modules.keys():
        vars(sys.modules[home]).setdefault("__getattr__", partial(_by_former_name, home))


def _by_former_name(home: str, name: str) -> object:
    present = RENAMED.get(f"{home}.{name}")
    if present is None:
        raise AttributeError(f"module {home!r} has no attribute {name!r}")
    new_home, _, new_name = present.rpartition(".")
    return getattr(import_module(new_home or home), new_name)


class _FormerModule(Loader):
    def exec_module(self, module: ModuleType) -> None:
        for home in MOVED[module.__name__]:
            vars(module).update({k: v for k, v in vars(import_module(home)).items() if k[0] != "_"})
        _add_former_names()


class _WithFormerNames(Loader):
    """Loads a module that still exists as its own loader does, and then adds former names."""

    def __init__(self, loader: Loader) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> object:
        return getattr(self._loader, name)

    def create_module(self, spec: ModuleSpec) -> ModuleType | None:
        return self._loader.create_module(spec)

    def exec_module(self, module: ModuleType) -> None:
        self._loader.exec_module(module)
        _add_former_names()


_PACKAGES = ("livemap.", "livemap_cli.", "livemap_evaluation.", "livemap_producer.")
_WITH_FORMER_NAMES = {former.rpartition(".")[0] for former in RENAMED}


class _Finder(MetaPathFinder):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not fullname.startswith(_PACKAGES):
            return None
        spec = PathFinder.find_spec(fullname, path, target)
        if spec is None or spec.loader is None:
            return ModuleSpec(fullname, _FormerModule()) if fullname in MOVED else None
        # A compiled module loads the compiled ones that it imports without asking any finder.
        if fullname in _WITH_FORMER_NAMES or isinstance(spec.loader, ExtensionFileLoader):
            spec.loader = _WithFormerNames(spec.loader)
        return spec


def install() -> None:
    sys.meta_path.insert(0, _Finder())
    _add_former_names()
