"""What a scenario file may look like, and what it then means."""

import codecs
from pathlib import Path

import pytest

from encirclement_ros.scenario.loader import (
    dump_scenario,
    load_scenario,
    open_scenario,
    parse_scenario,
)
from encirclement_ros.scenario.schema import Scenario

FORMAT_1 = Path(__file__).with_name("format_1.yaml")
ROBOT = "robots: [{name: r1, position: [3, 0, 2]}]\n"


def load(text, *overrides):
    return parse_scenario(text, Path("team.yaml"), overrides).scenario


def test_stored_format_1_file_keeps_its_meaning():
    scenario = load_scenario(FORMAT_1)
    first, second = scenario.robots
    assert (scenario.duration, scenario.rate, scenario.safety.radius) == (20, 20, 0.25)
    assert (first.name, first.position, first.informed) == ("r1", (3, 0, 2), True)
    assert (second.platform, second.max_speed, second.present) == ("point", 3, False)
    assert [event.action for event in scenario.events] == ["add", "move", "set"]
    assert scenario.events[2].target.velocity == (0.2, 0, 0)


def test_defaults_are_those_that_format_1_spells_out():
    spelled, bare = load_scenario(FORMAT_1), load(ROBOT)
    for key in ("rate", "seed", "sensing", "controller", "estimator", "network", "target", "plane"):
        assert getattr(bare, key) == getattr(spelled, key)
    assert (bare.duration, bare.safety.mode) == (None, "full")
    assert bare.setups()["r1"].safety_radius == 0.25


@pytest.mark.parametrize(
    ("mark", "encoding", "line_end"),
    [
        (b"", "utf-8", "\r\n"),
        (b"", "utf-8", "\r"),
        (codecs.BOM_UTF8, "utf-8", "\n"),
        (b"", "cp1252", "\r\n"),
        (codecs.BOM_UTF16_LE, "utf-16-le", "\r\n"),
        (codecs.BOM_UTF16_BE, "utf-16-be", "\n"),
        (b"", "utf-16-le", "\n"),
        (b"", "utf-16-be", "\n"),
        (codecs.BOM_UTF32_LE, "utf-32-le", "\n"),
    ],
)
def test_any_editors_encoding_reads_like_a_clean_file(tmp_path, mark, encoding, line_end):
    text = "# Équipe à 90°… voilà\n" + FORMAT_1.read_text()
    path = tmp_path / "team.yaml"
    path.write_bytes(mark + text.replace("\n", line_end).encode(encoding))
    assert load_scenario(path) == load_scenario(FORMAT_1)


def test_text_pasted_from_a_web_page_is_understood():
    scenario = load_scenario(FORMAT_1, ["controller.angular_speed=\u22120.5"])
    assert scenario.controller.angular_speed == -0.5
    assert load(ROBOT + "controller:\n\u00a0\u00a0radius:\u00a03\n").controller.radius == 3


@pytest.mark.parametrize(
    ("text", "value"), [("2", 2.0), ("5e-1", 0.5), (".5", 0.5), ("1E1", 10.0), ("010", 10.0)]
)
def test_every_spelling_of_a_number_is_a_float(text, value):
    radius = load(ROBOT + f"controller: {{radius: {text}}}").controller.radius
    assert (radius, type(radius)) == (value, float)


@pytest.mark.parametrize("name", ["no", "on", "true", "y", "nan", "e5", "'null'"])
def test_names_that_yaml_takes_for_something_else_stay_names(name):
    scenario = load(
        f"robots: [{{name: {name}, position: [3, 0, 2]}}]\n"
        f"events: [{{time: 1, action: stop, robot: {name}}}]"
    )
    assert scenario.robots[0].name == scenario.events[0].robot == name.strip("'")
    assert load(dump_scenario(scenario)) == scenario


def test_robots_can_share_keys_through_an_anchor():
    scenario = load(
        "robots:\n"
        "  - &first {name: r1, position: [3, 0, 0], preset: crazyflie, max_speed: 1}\n"
        "  - {<<: *first, name: r2, position: [0, 3, 0]}\n",
        "robots.r1.max_speed=0.5",
    )
    assert [robot.platform for robot in scenario.robots] == ["quadrotor"] * 2
    assert [robot.max_speed for robot in scenario.robots] == [0.5, 1]


def test_a_section_with_every_line_commented_out_has_its_defaults():
    assert load(ROBOT + "controller:\n  # radius: 1\nevents:\n") == load(ROBOT)


def test_events_come_in_order_of_time_and_still_know_their_lines(tmp_path):
    path = tmp_path / "team.yaml"
    path.write_text(ROBOT + "events:\n- {time: 9, action: start}\n- {time: 2, action: stop}\n")
    file = open_scenario(path)
    assert [event.action for event in file.scenario.events] == ["stop", "start"]
    assert f"{path}:4:" in str(file.error("events.0", "why"))


def test_first_robot_is_informed_only_if_no_other_is():
    def informed(*overrides):
        setups = load_scenario(FORMAT_1, ["robots.r1.informed=false", *overrides]).setups()
        return [name for name, setup in setups.items() if setup.informed]

    assert informed() == ["r1"]
    assert informed("robots.r2.informed=yes") == ["r2"]


def test_nothing_starts_by_itself_on_hardware_unless_asked():
    assert load(ROBOT).setups()["r1"].autostart
    assert not load(ROBOT).setups(simulated=False)["r1"].autostart
    assert load(ROBOT, "autostart=true").setups(simulated=False)["r1"].autostart


def test_a_mixed_team_keeps_the_distance_that_its_largest_robot_needs():
    scenario = load_scenario(FORMAT_1, ["safety.radius=null", "robots.r2.vehicle.radius=0.4"])
    assert [setup.safety_radius for setup in scenario.setups().values()] == [0.4, 0.4]


def test_only_a_small_team_is_told_whom_to_look_out_for():
    def told(count):
        robots = [{"name": f"r{i}", "position": (i, 0, 0), "present": i != 1} for i in range(count)]
        return Scenario(robots=robots).setups()["r0"].look_out_for

    assert (told(2), told(4), told(34)) == (None, ("r2", "r3"), None)


def test_default_duration_leaves_time_after_the_last_event():
    assert load(ROBOT).with_duration().duration == 60
    assert load_scenario(FORMAT_1, ["duration=null"]).with_duration().duration == 72


@pytest.mark.parametrize(
    ("override", "read", "expected"),
    [
        ("controller.gains.phase=5e-1", lambda s: s.controller.gains.phase, 0.5),
        ("tracker.rate=40", lambda s: s.tracker.rate, 40),
        ("robots.1.position=[1, 2, 3]", lambda s: s.robots[1].position, (1, 2, 3)),
        ("robots[0].position[2]=7", lambda s: s.robots[0].position, (3, 0, 7)),
        ("robots.r2.yaw=1", lambda s: s.robots[1].yaw, 1),
        ("robots.*.max_speed=1", lambda s: [r.max_speed for r in s.robots], [1, 1]),
        ("robots.2={name: r3, position: [1, 1, 1]}", lambda s: s.robots[2].name, "r3"),
        ("world.wind.1=2", lambda s: s.world.wind, (0, 2, 0)),
        ("safety={mode: none}", lambda s: (s.safety.mode, s.safety.radius), ("none", 0.25)),
        ("events=[]", lambda s: s.events, ()),
    ],
)
def test_set_overrides_a_key(override, read, expected):
    assert read(load_scenario(FORMAT_1, [override])) == expected


def test_a_path_starts_at_the_file_or_at_the_shell_that_gave_it(tmp_path, monkeypatch):
    path = tmp_path / "lab" / "team.yaml"
    path.parent.mkdir()
    path.write_text(ROBOT + "target: {csv: walk.csv}")
    monkeypatch.chdir(tmp_path)
    assert load_scenario("lab/team.yaml").target.csv == str(tmp_path / "lab" / "walk.csv")
    assert load_scenario(path, ["target.csv=run.csv"]).target.csv == str(tmp_path / "run.csv")


def test_a_scenario_built_in_python_is_validated_too():
    with pytest.raises(ValueError, match="reserved"):
        Scenario(robots=[{"name": "target", "position": (0, 0, 0)}])
