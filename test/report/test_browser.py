"""The report and the live view in a real Chromium."""

import contextlib
import io
import os
import re
import shutil
import socket
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import numpy as np
import pytest
import yaml
from made_runs import orbit, recorded, ring, roster
from PIL import Image
from team_support import on_circle

from encirclement_ros.messages import TrackerState
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.judge.discovery import Source
from encirclement_ros.report.judge.observer import Observer
from encirclement_ros.report.views.live_view import LiveView
from encirclement_ros.report.views.markers import Scene
from encirclement_ros.report.views.palette import colours_of
from encirclement_ros.wire import topics
from encirclement_ros.wire.records import Codec
from encirclement_ros.wire.truth import GROUND_TRUTH, Truth

playwright = pytest.importorskip("playwright.sync_api", reason="needs playwright")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs chromium on PATH")
PATIENCE = 120_000
COLOURS = colours_of(["r1", "r2", "r3"])


@pytest.fixture(scope="module")
def browser():
    flags = ["--disable-quic", "--disable-background-networking", "--enable-unsafe-swiftshader"]
    # The ROS wheels put their own libraries first, and those are not for Chromium.
    environment = {key: value for key, value in os.environ.items() if key != "LD_LIBRARY_PATH"}
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=CHROMIUM, args=flags, env=environment)
        yield launched
        launched.close()


@pytest.fixture
def page(browser):
    """A page that must neither raise an error nor ask for anything beyond this machine."""
    opened, faults = browser.new_page(viewport={"width": 900, "height": 600}), []
    opened.set_default_timeout(PATIENCE)
    opened.on("pageerror", faults.append)

    def refuse(route):
        faults.append(route.request.url)
        route.abort()

    opened.route(lambda url: urlsplit(url).hostname not in (None, "127.0.0.1"), refuse)
    yield opened
    opened.close()
    assert faults == []


def where(picture, colour):
    """Return the middle of the pixels of a colour's hue, or None if there are hardly any."""
    hue, saturation, _ = np.asarray(Image.open(io.BytesIO(picture)).convert("HSV"), int).T
    wanted = Image.new("RGB", (1, 1), colour).convert("HSV").getpixel((0, 0))[0]
    found = np.argwhere((abs(hue - wanted) < 9) & (saturation > 120))
    return np.median(found, axis=0) if len(found) > 30 else None


@pytest.mark.parametrize("platform", ["quadrotor", "diff_drive"])
def test_the_report_shows_the_verdict_the_plots_and_a_replay(page, tmp_path, platform):
    run = list(orbit(3, end=4.0))
    run[30] = run[30]._replace(contacts=(("r1", "wall"),))
    recorded(tmp_path, run, roster(3, platform), report=True)
    page.goto((tmp_path / "report.html").as_uri())
    assert page.inner_text("#verdict") == "FAIL"
    assert "r1 and wall touched" in page.inner_text("#reasons")
    widths = page.eval_on_selector_all("figure svg", "plots => plots.map(p => p.clientWidth)")
    assert len(widths) == 9
    assert min(widths) > 250
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    canvas = page.locator("#replay canvas")
    page.fill("#slider", "0")
    before = canvas.screenshot()
    assert all(where(before, colour) is not None for colour in COLOURS.values())
    page.click("#events .seek")
    assert page.inner_text("#clock") == "1.5 s"
    moved = where(canvas.screenshot(), COLOURS["r1"]) - where(before, COLOURS["r1"])
    assert np.linalg.norm(moved) > 20
    page.fill("#slider", "3.5")
    page.click("#play")
    page.wait_for_selector("#clock:text('4.0 s')")


def show(view, platform, count):
    context, snapshot = RunContext.of(roster(3, platform)), ring(0.0, count)
    observer = Observer("/", None, context, lambda snapshot: None)
    labels, values = Codec(Truth).encode(Truth.of(snapshot, 0.0, context.body, {}, []))
    header = SimpleNamespace(stamp=SimpleNamespace(sec=0, nanosec=0))
    message = SimpleNamespace(header=header, name=labels, position=values)
    observer.receive(Source("", GROUND_TRUTH), message, 0.0)
    scene = Scene(observer)
    scene.observe(snapshot)
    view.aim(snapshot, wheeled=False)
    view.show(scene.shapes(snapshot), [(platform, "<i>state</i>", False)])


def test_the_live_view_draws_the_team_and_drops_a_robot_that_has_gone(page):
    pytest.importorskip("viser")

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
        page.goto("about:blank")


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
