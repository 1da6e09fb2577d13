"""Rings that cannot work are refused, with the key and the nearest values that can."""

import re

import pytest

from encirclement_ros.checks.orders import refuse_orders
from encirclement_ros.cli import main
from encirclement_ros.errors import InputError
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.settings.parameters import parse_setup, setup_parameters
from encirclement_ros.task.orders import amend

TWO = """
target: {position: [0, 0, 3]}
rings:
  - {name: low, height: -1}
  - {name: high, height: 1}
robots:
  - {name: a, platform: quadrotor, position: [3, 0, 0]}
  - {name: b, platform: quadrotor, position: [4, 0, 0], ring: high}
  - {name: c, platform: quadrotor, position: [5, 0, 0], ring: high}
"""


@pytest.fixture
def check(tmp_path, capsys):
    (tmp_path / "two.yaml").write_text(TWO)

    def run(*overrides, name=tmp_path / "two.yaml"):
        status = main(["check", str(name), *(f"--set={each}" for each in overrides)])
        printed = capsys.readouterr()
        return status, printed.err + printed.out

    return run


@pytest.mark.parametrize(
    ("overrides", "key", "words"),
    [
        (["robots.a.ring=hihg"], "robots.0.ring", "did you mean 'high'"),
        (["rings.1.name=low"], "rings.1.name", "repeated"),
        (["rings.1.lock={to: lo}"], "rings.1.lock.to", "did you mean 'low'"),
        (["rings.1.lock={to: low}", "rings.0.lock={to: high}"], "rings.0.lock", "loop"),
        (["rings.1.lock={to: low}", "rings.1.angular_speed=0.1"], "angular_speed", "from low"),
        (["rings.1.lock={to: low}", "rings.0.radius=0"], "rings.1.lock", "pole"),
        (["rings.1.radius=0"], "rings.1", "holds one robot"),
        (["rings.1.gains={phase: 90}"], "rings.1.gains.phase", "unstable"),
        (["rings.1.angular_speed=3"], "rings.1.angular_speed", "nearest feasible"),
        (["rings.0.height=-3"], "target.position", "the ring low dips"),
        (["shape=cube"], "shape", "remove it"),
        (["rings=[]", "robots.*.ring=null", "shape=cube"], "shape", "takes 8 robots; add 5"),
        (["robots.c.platform=diff_drive"], "robots.2.ring", "cannot share a ring"),
        (["events=[{time: 1, action: set, robot: a}]"], "events.0.robot", "needs a ring"),
        (["events=[{time: 1, action: set, ring: mid, robot: a}]"], "events.0.ring", "no ring"),
        (
            ["events=[{time: 1, action: set, ring: low, controller: {height: 0.9}}]"],
            "events.0.controller",
            "from 1 s, the rings high and low cross",
        ),
    ],
)
def test_a_refusal_names_the_key(check, overrides, key, words):
    status, text = check(*overrides)
    assert status == 2 and key in text and words in text, text


@pytest.mark.parametrize(("height", "fault"), [(-0.8, "cross"), (0.0, "downwash")])
@pytest.mark.parametrize("key", ["height", "radius"])
def test_the_values_offered_for_rings_that_are_too_close_are_the_nearest(check, height, fault, key):
    status, text = check(f"rings.high.height={height}")
    assert status == 2 and fault in text
    offered = float(re.search(rf"{key} (?:of high is )?(-?[\d.]+) m", text)[1])
    for value, expected in ((offered, 0), (offered - 0.011, 2)):
        assert check(f"rings.high.height={height}", f"rings.high.{key}={value}")[0] == expected


def test_a_shape_that_is_too_small_is_given_the_radius_that_works(check):
    status, text = check("controller.radius=0.4", name="icosahedron")
    offered = re.search(r"controller.radius is ([\d.]+) m", text)[1]
    assert status == 2 and check(f"controller.radius={offered}", name="icosahedron")[0] == 0


def test_check_warns_of_an_event_that_no_ring_takes(check):
    event = "events=[{time: 1, action: set, controller: {radius: 3}}]"
    status, text = check("rings.*.radius=2", event)
    assert status == 0 and "every ring has its own" in text


@pytest.mark.parametrize("name", ["icosahedron", "air_and_ground"])
def test_rings_survive_as_parameters(name):
    for setup in load_scenario(name).setups().values():
        assert parse_setup(setup.name, setup_parameters(setup)) == setup


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"ring": "sky", "radius": 1.0}, "no ring is named"),
        ({"ring": "air", "robot": "tb1"}, "wheels share no ring"),
        ({"ring": "air", "robot": "cf9"}, "no robot"),
        ({"ring": "air", "angular_speed": 0.1}, "locked ring"),
        ({"ring": "air", "height": 1e5}, "less than or equal|out of range"),
        ({"ring": "air", "radius": 0.7, "height": 0.2}, "cross"),
        ({"ring": "ground", "radius": 5.0}, "nearest feasible"),
        ({"radius": 1.0}, "every ring has its own"),
        ({"ring": "air", "radius": 1.2}, None),
        ({"angular_speed": 0.1}, None),
    ],
)
def test_orders_for_a_running_team_are_checked_against_every_robot(changes, words):
    setups = list(load_scenario("air_and_ground").setups().values())
    arguments = (setups, changes, None, amend(None, 0.0, **changes), None, ())
    if words is None:
        assert refuse_orders(*arguments) is None
    else:
        with pytest.raises(InputError, match=words):
            refuse_orders(*arguments)
