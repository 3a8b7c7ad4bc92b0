"""The modules of earlier releases, importable under the names that they had.

When a module moves, is split or has a name changed, say here where its names went.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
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
    "livemap.wire.elements": ["livemap.messages.elements"],
    "livemap.wire.event": ["livemap.core.event"],
    "livemap.wire.fields": ["livemap.messages.fields"],
    "livemap.wire.framed": ["livemap.messages.framed"],
    "livemap.wire.hints": ["livemap.messages.hints"],
    "livemap.wire.record": ["livemap.messages.record"],
    "livemap.wire.registry_avro": ["livemap.messages.avro.documents"],
    "livemap.wire.registry_protobuf": ["livemap.messages.protobuf.documents"],
    "livemap.wire.several": ["livemap.messages.several"],
    "livemap.wire.time_parser": ["livemap.times.parser"],
    "livemap.wire.times": ["livemap.times.reader"],
    "livemap.wire.zones": ["livemap.times.zones"],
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

RENAMED: dict[str, str] = {}
"""For a name in a former module, its present name."""


class _FormerModules(MetaPathFinder, Loader):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        former, names = module.__name__, vars(module)
        for home in MOVED[former]:
            names |= {k: v for k, v in vars(import_module(home)).items() if k[0] != "_"}
        for name, present in RENAMED.items():
            if name.rpartition(".")[0] == former:
                names[name.rpartition(".")[2]] = names[present]


def install() -> None:
    sys.meta_path.append(_FormerModules())
