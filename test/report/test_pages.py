"""The report and the sweep's page in a real Chromium."""
# ruff: noqa: F811

import csv
import itertools
import json
import shlex
import shutil
import subprocess

import numpy as np
import pytest
from chromium import browser, needs_chromium, page, where  # noqa: F401
from made_runs import orbit, recorded, roster

from encirclement_ros import geometry as geo
from encirclement_ros.cli import main
from encirclement_ros.report.judge import history
from encirclement_ros.report.views import plots
from encirclement_ros.report.views.palette import TROUBLE, colours_of
from encirclement_ros.sweep import plot, results, workers

pytestmark = needs_chromium
COLOURS = colours_of(["r1", "r2", "r3"])
DESK, PHONE = {"width": 1280, "height": 720}, {"width": 390, "height": 664}
NOTE_LABELS = """{
  const pen = CanvasRenderingContext2D.prototype, { fillText, scale } = pen;
  pen.scale = function (...given) { window.labels = []; scale.apply(this, given); };
  pen.fillText = function (text, x, y, most) {
    const half = Math.min(this.measureText(text).width, most) / 2;
    const box = [x - half, y - 7, x + half, y + 7];
    window.labels.push({ text, colour: this.fillStyle, box });
    fillText.call(this, text, x, y, most);
  };
}"""


@pytest.fixture
def no_plots(monkeypatch):
    """They take most of a report's time."""
    monkeypatch.setattr(plots, "draw", lambda *_: {"signals": [], "spacing": [], "paths": []})


def open_report(page, folder, run, scenario, screen=PHONE):
    summary = recorded(folder, run, scenario, report=True)
    page.add_init_script(NOTE_LABELS)
    page.set_viewport_size(screen)
    page.goto((folder / "report.html").as_uri())
    return summary


def labels(page):
    return {label["text"]: label for label in page.evaluate("window.labels")}


def with_r2_at(place, run, tick=30):
    """`place` is given the positions at that tick."""
    run = list(run)
    run[tick].positions["r2"] = place(run[tick].positions)
    return run


def is_inside(box, screen):
    return (
        box["x"] + box["width"] <= screen["width"] and box["y"] + box["height"] <= screen["height"]
    )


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


PILLAR = {"name": "pillar", "shape": "cylinder", "position": (1, 2), "radius": 0.2, "height": 5}
FENCE = {"min": (-5, -5, 0), "max": (5, 5, 5)}
FAULTS = {
    "collision: r1 and r2": ({}, None),
    "collision: pillar and r2": ({"world": {"obstacles": [PILLAR]}}, (1.0, 1.6, 3.0)),
    "the target hit r2": ({}, (1.0, -2.0, 3.0)),
    "r2 too near the target": ({"safety": {"target_clearance": 1}}, (0.6, -1.5, 3.0)),
    "r2 over the geofence": ({"safety": {"radius": 0.25, "geofence": FENCE}}, (1.0, -2.0, 5.5)),
}


@pytest.mark.parametrize(
    ("caption", "count"), [*((caption, 3) for caption in FAULTS), ("collision: r1 and r2", 120)]
)
def test_a_failed_run_opens_at_its_fault_with_who_and_where(
    page, tmp_path, no_plots, caption, count
):
    sections, place = FAULTS[caption]
    run = orbit(count, end=3.5, radius=max(2.0, count / 6), speed=0.1)
    run = with_r2_at(lambda positions: place or positions["r1"], run)
    open_report(page, tmp_path, run, roster(count, **sections))
    assert page.inner_text("#clock") == "1.5 s"
    assert caption in labels(page) and labels(page)["r2"]["colour"] == TROUBLE
    x, y, z = run[30].positions["r2"]
    assert f"x {x:.2f}, y {y:.2f}, z {z:.2f} m" in page.inner_text("#reasons")
    assert is_inside(page.locator("#replay canvas").bounding_box(), PHONE)

    mark, slider = (page.locator(each).first.bounding_box() for each in (".mark.fault", "#slider"))
    assert (mark["x"] - slider["x"]) / (slider["width"] - 16) == pytest.approx(1.5 / 3.5, abs=0.02)
    page.fill("#slider", "0.5")
    assert caption not in labels(page)
    page.click("#reasons a")
    assert page.inner_text("#clock") == "1.5 s" and caption in labels(page)


def test_a_fault_keeps_its_frame_where_a_long_run_is_thinned(page, tmp_path, no_plots, monkeypatch):
    monkeypatch.setattr(history, "_MOST_FRAMES", 20)
    run = with_r2_at(lambda positions: positions["r1"], orbit(3, end=30.0), tick=301)
    open_report(page, tmp_path, run, roster(3))
    replay = json.loads(page.text_content("#run"))
    offsets = replay["offsets"][replay["time"].index(15.05)]
    assert replay["longestStep"] > 1.0 and offsets[:3] == offsets[3:6]
    assert "Least distance 0.00" in page.inner_text("#readout")


def test_play_plays_the_run_from_its_start(page, tmp_path, no_plots):
    open_report(page, tmp_path, orbit(3, end=20.0), roster(3))
    assert page.inner_text("#clock") == "19.9 s"
    press_twice = "(play) => { play.click(); play.click(); return Number(slider.value); }"
    assert page.eval_on_selector("#play", press_twice) == 0.0
    page.fill("#slider", "7")
    assert page.eval_on_selector("#play", press_twice) == 7.0
    page.select_option("#pace", "64")
    page.click("#play")
    page.wait_for_selector("#clock:text('20.0 s')")
    assert page.eval_on_selector("#play", press_twice) == 0.0


@pytest.mark.parametrize("count", [3, 35])
def test_a_killed_robot_is_labelled_until_it_is_restarted(page, tmp_path, no_plots, count):
    events = [{"time": t, "action": a, "robot": "r2"} for t, a in ((1, "kill"), (2, "restart"))]
    open_report(page, tmp_path, orbit(count, end=4, radius=6.0), roster(count, events=events))
    for time, is_dead in (("0.5", False), ("1.5", True), ("2.5", False)):
        page.fill("#slider", time)
        assert ("r2 killed" in labels(page)) == is_dead
    page.click(".mark.death")
    assert "r2 killed" in labels(page)


def test_twelve_robots_are_readable_and_the_worst_of_a_lost_formation_is_named(page, tmp_path):
    run = list(orbit(12, radius=3.0))
    for snapshot in run:
        for name, rise in (("r3", 0.2), ("r11", 0.4)):
            snapshot.positions[name] = geo.add_scaled(snapshot.positions[name], geo.UP, rise)
    change = {"radius": 3.0, "angular_speed": 0.8, "height": 0.0}
    events = [{"time": 1, "action": "set", "controller": change, "target": {"velocity": (0, 0, 0)}}]
    open_report(page, tmp_path, run, roster(12, events=events), DESK)
    assert "height error 40.0 cm > 5.0 cm (r11)" in page.inner_text("#reasons")
    assert "r11 out of formation" in labels(page)
    assert page.locator("[id^=faults-] use").count() == 3  # One in each view of the paths.
    colours = page.eval_on_selector_all(".legend i", "all => all.map(i => i.style.background)")
    assert len(set(colours)) == 12

    for screen in (DESK, PHONE):
        page.set_viewport_size(screen)
        page.reload()
        assert is_inside(page.locator("#replay canvas").bounding_box(), screen)
        overflows = "all => all.filter(each => each.scrollWidth > each.clientWidth).length"
        assert page.eval_on_selector_all("html, .table, .figures .card", overflows) == 0
        assert len(labels(page)) >= 12
        for a, b in itertools.combinations((label["box"] for label in labels(page).values()), 2):
            assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]


def test_a_sweep_ranks_its_settings_and_a_failures_command_repeats_it(page, tmp_path, monkeypatch):
    def in_this_process(grid, runs, *_):
        return ((run, results.measure(grid.scenario(run))) for run in runs)

    monkeypatch.setattr(workers, "measure_all", in_this_process)
    monkeypatch.setattr(plot, "draw", lambda *_: b"")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "Ann's <b> $HOME.csv").write_text("time,x,y,z\n0,0,0,2\n9,0.3,0,2\n")
    (tmp_path / "team.yaml").write_text(
        "duration: 3.5\ntarget: {csv: Ann's <b> $HOME.csv}\nsafety: {mode: none}\n"
        "robots: [{name: r1, position: [2, 0, 2]}]"
    )
    fixed = ["world.obstacles.0={name: post, shape: cylinder, radius: 0.3, height: 4}", "seed=3"]
    vary = "--vary=world.obstacles.0.position=[1.4, 1.4],[9, 9]"
    assert main(
        ["sweep", "team.yaml", vary, *(f"--set={x}" for x in fixed), "--seeds=2", "--out=a"]
    )
    assert json.loads((tmp_path / "a/sweep.jsonl").read_text().splitlines()[0])["set"] == fixed
    (tmp_path / "team.yaml").unlink()
    monkeypatch.chdir(shutil.move(tmp_path / "a", tmp_path / "moved"))

    page.set_viewport_size(PHONE)
    page.goto((tmp_path / "moved/results.html").as_uri())
    ranked = page.locator("#ranking a").all_inner_texts()
    assert ranked == [f"world.obstacles.0.position={at}" for at in ("[9, 9]", "[1.4, 1.4]")]
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.locator(".failure").count() == 2 and not page.locator("b").count()

    command = page.locator(".failure .command").last.inner_text()
    words = subprocess.check_output(["sh", "-c", f"printf '%s\\n' {command}"], text=True)
    assert words.splitlines() == shlex.split(command) and command.endswith("seed=4")
    assert main([*words.splitlines()[1:], "--out=again", "--no-report"]) == 1
    (reason,) = json.loads((tmp_path / "moved/again/summary.json").read_text())["reasons"]
    assert "post and r1 touched" in reason
    assert page.locator(".failure p").last.inner_text() == f"Seed 4: {reason}"
    rows = csv.DictReader((tmp_path / "moved/results.csv").read_text().splitlines())
    assert [row["reason"] for row in rows] == [reason, reason, "", ""]
