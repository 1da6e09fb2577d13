"""A name that cannot be used is refused in words."""

from pathlib import Path

import pytest

from encirclement_ros.errors import InputError
from encirclement_ros.scenario.loader import parse_scenario
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings import fields
from encirclement_ros.settings.parameters import parse_setup


@pytest.mark.parametrize(
    ("top", "robot", "key"),
    [
        ("rings: [{name: a b}]", "", "rings.0.name"),
        (
            "world: {obstacles: [{shape: cylinder, position: [9, 9], radius: 1, name: a b}]}",
            "",
            "world.obstacles.0.name",
        ),
        ("world: {frame: a b}", "", "world.frame"),
        ("", "sensor: {kind: bearing, topic: a b}", "robots.0.sensor.topic"),
    ],
)
def test_a_name_with_a_space_is_told_what_is_allowed(top, robot, key):
    text = f"{top}\nrobots: [{{name: r1, position: [3, 0, 2], {robot}}}]"
    complaint = rf"team.yaml:\d: {key}: 'a b' is not allowed; use .*letters, digits.* as in '"
    with pytest.raises(InputError, match=complaint):
        parse_scenario(text, Path("team.yaml"))


def test_so_is_a_ros_parameter():
    with pytest.raises(InputError, match=r"rings.name: 'a b' is not allowed; use up to 64 letters"):
        parse_setup("r1", {"rings": '[{"name": "a b"}]'})


def test_every_pattern_is_also_given_in_words():
    infos = {key: fields.field_at(Scenario, key).field_info for key in fields.all_keys(Scenario)}
    assert [key for key, info in infos.items() if info.regex and "allowed" not in info.extra] == []
