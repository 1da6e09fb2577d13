"""What a law shares, sees and means to do."""

import json
import math

import pytest
from formation_support import team, written

from encirclement_ros import InputError, Law, simulate
from encirclement_ros.law_loader import LawFile, find_law
from encirclement_ros.settings.control import ControllerSettings

TEAM = team("r1", "r2", "r3", "r4", duration=12)
RADIO = {"port": "udp:127.255.255.255:14662", "key_file": "team.key"}


@pytest.fixture
def agreeing(repository):
    return LawFile(repository / "examples/agreeing.py", "Agreeing")


def views_of(scenario, share=lambda view: {"sent": view.time}):
    views = []

    class Talking(Law):
        def rates(self, view):
            views.append(view)
            self.share.update(share(view))
            return 0, 0, 0

    simulate(scenario, law=Talking)
    return views


@pytest.mark.parametrize("link", [{}, {"radio": RADIO}], ids=["dds", "radio"])
def test_shared_numbers_are_as_late_as_the_network(link):
    last = views_of(TEAM | {"duration": 4, "network": {"delay": 0.2}} | link)[-1]
    for other in (last.ahead, last.behind):
        assert 0.2 - 1e-6 <= last.time - other.shared["sent"] <= 0.35


def test_the_view_names_the_neighbours_and_places_them():
    view = views_of(TEAM | {"duration": 3})[-1]
    starts = {robot["name"]: robot["position"] for robot in TEAM["robots"]}
    assert (view.name, view.behind.name, view.ahead.name) == ("r4", "r3", "r1")
    assert view.ahead in view.neighbors and view.target_velocity == pytest.approx((0, 0, 0))
    offset = [a - b for a, b in zip(starts["r1"], starts["r4"], strict=True)]
    assert view.ahead.offset == pytest.approx(offset, abs=1e-3)
    assert (view.ahead.radius, view.ahead.phase) == pytest.approx((2.5, 0.0), abs=1e-3)


def test_a_lone_robot_has_no_neighbours():
    view = views_of(team("r1", duration=3))[-1]
    assert (view.ahead, view.behind, view.neighbors) == (None, None, ())


@pytest.mark.parametrize(
    ("share", "words"),
    [
        ({f"k{i}": i for i in range(9)}, "at most 8"),
        ({"a b": 1}, "the key 'a b'"),
        ({"gain": math.nan}, "a finite number"),
        ({"gain": [1, 2]}, "a finite number"),
    ],
)
def test_what_cannot_be_shared_is_refused(share, words):
    with pytest.raises((InputError, ValueError), match=words):
        views_of(TEAM, lambda _: share)


def test_the_example_agrees_on_an_ellipse_and_is_judged_by_it(agreeing, encircle, tmp_path):
    run = simulate(TEAM, law=find_law(ControllerSettings(law="Agreeing"), agreeing))
    radii = run.arrays["radius"][-100:]
    assert radii.min() == pytest.approx(2.0, abs=0.02) and radii.max() > 2.2
    assert radii.max(axis=0) == pytest.approx(radii.max(), abs=0.02)
    assert run.summary["formation"]["radius_error"] < 0.01
    run.save(tmp_path / "out", report=False)
    assert "PASS" in encircle("report", "out").stdout
    stored = json.loads((tmp_path / "out/summary.json").read_text())
    assert stored["formation"]["radius_error"] < 0.01


def test_the_example_does_the_same_on_the_graph(agreeing, graph):
    path = written(graph.folder, TEAM)
    run = graph.encircle("run", path, "--law", agreeing, "--speed", 5, "--out", "o", "--no-report")
    assert graph.finish(run) == 0, graph.log
    summary = json.loads((graph.folder / "o/summary.json").read_text())
    assert summary["formation"]["radius_error"] < 0.02
    rows = [line.split(",") for line in (graph.folder / "o/trace.csv").read_text().splitlines()]
    x, y = rows[0].index("x"), rows[0].index("y")
    widest = {}
    for row in rows[1:]:
        if float(row[0]) > 7 and row[1] in ("r1", "r2", "r3", "r4"):
            widest[row[1]] = max(widest.get(row[1], 0), math.hypot(float(row[x]), float(row[y])))
    assert min(widest.values()) > 2.2 and max(widest.values()) - min(widest.values()) < 0.02
