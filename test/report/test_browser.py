"""The live view in a real Chromium."""
# ruff: noqa: F811

import contextlib
import re
import socket
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import numpy as np
import pytest
import yaml
from chromium import browser, needs_chromium, page, where  # noqa: F401
from made_runs import ring, roster
from team_support import on_circle

from encirclement_ros import geometry as geo
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.judge.discovery import Source
from encirclement_ros.report.judge.observer import Observer
from encirclement_ros.report.views import panel
from encirclement_ros.report.views.live_view import LiveView, as_spoke
from encirclement_ros.report.views.markers import Scene, Shape
from encirclement_ros.report.views.palette import TROUBLE, colours_of
from encirclement_ros.snapshot import HeldSpace
from encirclement_ros.states import TrackerState
from encirclement_ros.wire import topics
from encirclement_ros.wire.records import Codec
from encirclement_ros.wire.truth import GROUND_TRUTH, Truth

pytestmark = needs_chromium
COLOURS = colours_of(["r1", "r2", "r3"])
NEVER_DECODE = "window.createImageBitmap = () => new Promise(() => {})"
"""A scene that waits for an environment map then stays dimmed, as it long does without a GPU."""


def show(view, platform, count, dead=()):
    context, snapshot = RunContext.of(roster(3, platform)), ring(0.0, count)
    held = tuple(HeldSpace(name, (snapshot.positions[name],) * 2) for name in dead)
    snapshot = snapshot._replace(members=snapshot.members - {*dead}, held=held)
    observer = Observer("/", None, context, lambda snapshot: None)
    labels, values = Codec(Truth).encode(Truth.of(snapshot, 0.0, context.body, {}, []))
    header = SimpleNamespace(stamp=SimpleNamespace(sec=0, nanosec=0))
    message = SimpleNamespace(header=header, name=labels, position=values)
    observer.receive(Source("", GROUND_TRUTH), message, 0.0)
    scene = Scene(observer)
    scene.observe(snapshot)
    view.aim(snapshot, wheeled=False)
    view.show(scene.shapes(snapshot), [(platform, "<i>state</i>", False)])


def test_the_live_view_draws_the_team_undimmed_then_the_gone_the_dead_and_the_end(page, tmp_path):
    pytest.importorskip("viser")
    page.add_init_script(NEVER_DECODE)

    def drawn():
        picture = page.screenshot()
        return {name for name, colour in COLOURS.items() if where(picture, colour) is not None}

    with contextlib.closing(LiveView(18080)) as view:
        show(view, "quadrotor", 3)
        page.goto(view.url)
        # The notice about software rendering is as orange as r2, and a checkbox as blue as r1.
        page.add_style_tag(content=".mantine-Notification-root, input { display: none }")
        for platform, robots in (("quadrotor", {"r1", "r2", "r3"}), ("diff_drive", {"r1", "r2"})):
            show(view, platform, len(robots))
            page.wait_for_selector(f"#team:has-text('{platform}'):has-text('<i>state</i>')")
            assert any(drawn() == robots for _ in range(100)), platform
        assert view.watched

        show(view, "diff_drive", 3)
        assert any("r3" in drawn() for _ in range(100))
        place = where(page.screenshot(), COLOURS["r3"])

        def is_red_there():
            return np.linalg.norm(where(page.screenshot(), TROUBLE) - place) < 20

        assert not is_red_there()  # The target alone is red.
        show(view, "diff_drive", 3, dead=["r3"])
        assert any(is_red_there() for _ in range(100))
        assert drawn() == {"r1", "r2"}

        (tmp_path / "summary.json").write_text('{"verdict": "fail", "reasons": ["r3 died"]}')
        (tmp_path / "report.html").touch()
        view.show([], panel.ending(tmp_path))
        page.wait_for_selector("#team:has-text('FAIL'):has-text('r3 died')")
        assert str(tmp_path / "report.html") in page.inner_text("#team")
        page.goto("about:blank")


def test_a_line_of_sight_still_ends_at_the_target_while_its_points_lag_behind_its_pose():
    target = (1.0, -2.0, 1.5)
    earlier, later = (
        as_spoke(Shape("sight", "r1", "lines", TROUBLE, 0.02, points=(robot, target)))
        for robot in ((4.0, -2.0, 5.5), (1.0, 2.0, 4.5))
    )
    ends = [geo.add(later.position, geo.rotate(later.orientation, p)) for p in earlier.points]
    assert np.allclose(ends, [target, (1.0, 2.0, 4.5)])


@pytest.mark.skipif(not Path("/proc/net/tcp").exists(), reason="reads Linux's table of sockets")
def test_the_live_view_listens_on_loopback_only_and_finds_a_free_port():
    pytest.importorskip("viser")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        wanted = taken.getsockname()[1]
        with contextlib.closing(LiveView(wanted)) as view:
            port = urlsplit(view.url).port
            tables = [file.read_text() for file in Path("/proc/net").glob("tcp*")]
    rows = [line.split() for table in tables for line in table.splitlines()[1:]]
    listening = {row[1] for row in rows if row[3] == "0A" and row[1].endswith(f":{port:04X}")}
    assert port > wanted
    assert listening == {f"0100007F:{port:04X}"}


def test_the_console_commands_a_running_team_only_from_the_page_that_gives_the_key(page, graph):
    viser, sockets = pytest.importorskip("viser"), pytest.importorskip("websockets.sync.client")
    robots = [{**robot, "position": [*robot["position"]]} for robot in on_circle(3, max_speed=3)]
    events = [{"time": 1, "action": "kill", "robot": "r3"}]
    content = {"robots": robots, "rate": 10, "controller": {"angular_speed": 0.3}, "events": events}
    (graph.folder / "team.yaml").write_text(yaml.safe_dump(content))
    run = graph.encircle("run", "team.yaml", "--view", "--out", "run", "--no-report")
    tasks = graph.listen(topics.CONTROLLER_STATUS)
    states = graph.listen(topics.TRACKER_STATUS, "r1")
    printed = r"(?s)(http://\S+).*Key to its controls: (\w+)"
    url, key = graph.wait(lambda: re.search(printed, graph.log)).groups()
    sent = []
    page.on("websocket", lambda socket: socket.on("framesent", lambda frame: sent.append(frame)))
    page.set_viewport_size({"width": 800, "height": 240})  # Software has to draw every pixel.
    page.goto(url)

    def press(label, outcome):
        page.get_by_role("button", name=label, exact=True).dispatch_event("click")
        graph.wait(outcome, f"the outcome of {label}")

    field = page.locator("xpath=//label[.='Key']/following::input[1]")
    field.fill(key[:-1])
    page.wait_for_selector("#team tr:has-text('r3'):has-text('silent')")
    red = page.locator(f"#team tr:has(td[style*='{TROUBLE}']) td:first-child")
    assert red.all_inner_texts() == ["r3"]
    assert not page.get_by_role("button", name="Stop").count()
    field.fill(key)
    page.get_by_label("Radius, m").fill("2.5")
    page.get_by_label("Speed, rad/s").fill("-0.2")
    press("Set the radius", lambda: tasks and tasks[-1].radius == 2.5)
    press("Set the speed", lambda: tasks[-1].angular_speed == -0.2)
    page.wait_for_selector("#team tr:has-text('r1'):has-text('encircling')")
    sent.clear()
    press("Land", lambda: states[-1].state is TrackerState.STOPPED)
    page.wait_for_selector("#team:has-text('land: accepted by 2')")

    assert graph.trigger("/r1/start").success
    protocol = [f"viser-v{viser.__version__}"]
    with sockets.connect(url.replace("http", "ws"), subprotocols=protocol, proxy=None) as keyless:
        keyless.recv()
        for frame in sent:  # The very bytes of that press.
            keyless.send(frame)
        since = graph.wait(lambda: states[-1].encircles and states[-1].stamp)
        graph.wait(lambda: states[-1].stamp > since + 1.5)
    assert any(b"GuiUpdate" in frame for frame in sent) and states[-1].encircles

    press("Stop", lambda: states[-1].state is TrackerState.STOPPED)
    press("Home", lambda: states[-1].duty == "home")
    assert page.get_by_role("button", name="Emergency").is_disabled()
    page.get_by_label("Allow emergency").dispatch_event("click")
    page.wait_for_selector("button:has-text('Emergency'):enabled")
    press("Emergency", lambda: states[-1].state is TrackerState.EMERGENCY)
    run.terminate()
    page.wait_for_selector("#team tr:has-text('Verdict')")
    graph.finish(run)
    assert str(graph.folder / "run") in page.inner_text("#team")
    assert not [path for path in (graph.folder / "run").glob("*.*") if key in path.read_text()]
