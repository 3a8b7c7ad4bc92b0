import math
import struct
from xml.etree import ElementTree

import pytest
from msgspec.structs import replace

from livemap.core.results import Notice
from livemap.errors import LivemapError
from livemap.render.formats import render
from livemap.render.graph import graphviz
from livemap.render.graph.layout import lay_out, shape
from livemap.render.graph.scene import compose
from livemap.render.simplify import simplify
from livemap.render.text.words import visible
from livemap.render.view import View
from tests.render.maps import AWKWARD, awkward, mined, orders, public, tangle

pytestmark = pytest.mark.usefixtures("drawing")


def read_dot(source):
    import pygraphviz  # only once `drawing` has found that it loads

    return pygraphviz.AGraph(string=source)


def svg(snapshot, **view):
    return ElementTree.fromstring(render(snapshot, "svg", View(**view)))


def groups(picture, kind):
    return picture.findall(f".//{{*}}g[@class='{kind}']")


def texts(element):
    return [text.text.replace("\xa0", " ").strip() for text in element.findall(".//{*}text")]


def tooltip(group):
    return group.find(".//{*}a").get("{http://www.w3.org/1999/xlink}title")


def scene_of(snapshot, **view):
    return compose(simplify(snapshot, View(**view)), View(**view))


def test_dot_holds_the_whole_map_in_its_true_direction():
    snapshot = mined(*[[f"a{a}", f"a{b}"] for a in range(30) for b in range(30)], ["a2", "a1"])
    graph = read_dot(render(snapshot, "dot").decode())
    arcs = {
        (source.attr["tooltip"], target.attr["tooltip"]): int(edge.attr["label"])
        for edge in graph.edges()
        for source, target in [map(graph.get_node, edge)]
        if source != "start" and target != "end"
    }
    assert arcs == {(arc.source, arc.target): arc.count for arc in snapshot.arcs}


def test_names_stay_text_in_svg():
    picture = svg(awkward())
    boxes = [group for group in groups(picture, "node") if texts(group)]
    assert sorted(texts(box)[0] for box in boxes) == sorted(map(visible, AWKWARD))
    assert sorted(map(tooltip, boxes)) == sorted(map(visible, AWKWARD))
    assert len(groups(picture, "node")) == len(AWKWARD) + 2
    assert picture.find(".//{*}script") is None


def test_names_stay_text_in_dot():
    drawn = read_dot(render(awkward(), "dot").decode()).draw(None, "svg", "dot")
    assert set(texts(ElementTree.fromstring(drawn))) >= set(map(visible, AWKWARD))


def test_a_long_name_is_cut_in_its_box_and_whole_in_its_tooltip():
    name = '\\"&\x00' * 256
    [box] = [group for group in groups(svg(mined([name])), "node") if texts(group)]
    assert len(texts(box)) == 5
    assert texts(box)[1].endswith("…")
    assert tooltip(box) == visible(name)


def test_a_picture_marks_connectors_and_carries_warnings():
    picture = svg(replace(orders(), warnings=[Notice("gap", "Events <were> lost.")]), paths=3)
    dashed = [e for e in groups(picture, "edge") if e.find(".//*[@stroke-dasharray]") is not None]
    assert sorted(map(tooltip, dashed)) == ["Audit → Pack", "Check → Audit"]
    assert "Warning: Events <were> lost." in texts(picture)


@pytest.mark.parametrize("make", [lambda: public("bpic2011"), lambda: tangle(60)])
def test_the_default_picture_of_a_huge_map_is_small_and_says_so(make):
    picture = svg(make())
    assert len(groups(picture, "node")) <= 20
    assert len(groups(picture, "edge")) <= 50
    assert any(text.startswith("Showing 12 of") for text in texts(picture))


def test_a_picture_too_large_to_draw_is_refused_at_once():
    with pytest.raises(LivemapError, match="would need 1,600: show fewer"):
        svg(tangle(40), activities=40, paths=1600)


def test_png_is_the_svg_at_twice_the_size():
    png, picture = render(orders(), "png"), svg(orders())
    assert png.startswith(b"\x89PNG")
    size = [2 * float(picture.get(side).removesuffix("pt")) for side in ("width", "height")]
    assert struct.unpack(">II", png[16:24]) == pytest.approx(size, rel=0.1)


def test_png_without_a_font_is_an_error_not_a_row_of_boxes(tmp_path, monkeypatch):
    (config := tmp_path / "fonts.conf").write_text(
        f"<fontconfig><dir>{tmp_path}</dir><cachedir>{tmp_path}</cachedir></fontconfig>"
    )
    monkeypatch.setenv("FONTCONFIG_FILE", str(config))
    with pytest.raises(graphviz.CannotDraw, match="needs a font"):
        render(mined(["no", "font"]), "png")
    assert "font" in texts(svg(mined(["no", "font"])))


def test_a_missing_system_library_is_named(tmp_path, monkeypatch):
    (tmp_path / "pygraphviz.py").write_text("raise ImportError('libX11.so.6: no such file')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(graphviz.CannotDraw, match=r"libX11\.so\.6.*install libexpat1"):
        graphviz.run("digraph { missing }", "svg")


def test_a_layout_is_ended_at_its_time_limit_and_frees_its_slot():
    endless = render(tangle(60), "dot").decode()
    for _ in range(graphviz.AT_ONCE):
        with pytest.raises(LivemapError, match=r"within 0\.2 s"):
            graphviz.run(endless, "svg", 0.2)
    assert graphviz.run("digraph { freed }", "plain").startswith(b"graph")


def test_performance_weights_and_labels_arcs_by_time():
    edges = {(e.source, e.target): e for e in scene_of(orders(), measure="performance").edges}
    quick, slow = edges["Order", "Check"], edges["Audit", "Pack"]
    assert (quick.label, slow.label, edges[None, "Order"].label) == ("1 min", "3 min", "")
    assert quick.width < slow.width
    assert quick.colour != slow.colour


def test_performance_labels_nothing_on_a_map_without_times():
    untimed = replace(orders(), arcs=[replace(arc, seconds=None) for arc in orders().arcs])
    assert {edge.label for edge in scene_of(untimed, measure="performance").edges} == {""}


def test_a_shape_depends_on_the_graph_and_not_on_its_figures():
    assert shape(scene_of(mined("ab", "cd", "cd"))) == shape(scene_of(mined("ab", "ab", "cd")))
    assert shape(scene_of(orders())) == shape(scene_of(orders(), measure="performance"))
    assert shape(scene_of(orders())) != shape(scene_of(orders(), paths=3))


def test_the_main_flow_runs_down_whatever_the_names():
    scene = scene_of(mined(*["zyxw"] * 9, "zyxzyxw", "zyxwyxw", "wzyxw"))
    layout = lay_out(scene, 20)
    depth = {node.name: y for node, (_, y) in zip(scene.nodes, layout.nodes, strict=True)}
    assert sorted(depth, key=depth.get) == list("zyxw")
    assert layout.start[1] < depth["z"]
    assert layout.end[1] > depth["w"]


@pytest.mark.parametrize("view", [{"activities": 4}, {"paths": 150}], ids=["roomy", "crowded"])
def test_every_arrow_runs_from_its_source_to_its_target(view):
    scene = scene_of(tangle(24), **view)
    layout = lay_out(scene, 20)
    boxes = {n.name: (n, at) for n, at in zip(scene.nodes, layout.nodes, strict=True)}

    def gap(point, name, terminal):
        if name is None:
            return math.dist(point, terminal) - 15
        node, (x, y) = boxes[name]
        return max(abs(point[0] - x) - node.width / 2, abs(point[1] - y) - node.height / 2)

    for edge, route in zip(scene.edges, layout.edges, strict=True):
        assert gap(route.spline[0], edge.source, layout.start) < 3
        assert gap(route.tip, edge.target, layout.end) < 3
        assert math.dist(route.spline[-1], route.tip) < 15
