"""Bad input gets one line with the file, the line, the key and the fix."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from encirclement_ros.errors import InputError
from encirclement_ros.scenario.document import MAX_FILE_BYTES
from encirclement_ros.scenario.loader import load_scenario, parse_scenario
from encirclement_ros.scenario.schema import MAX_ROBOTS, Scenario
from encirclement_ros.settings import fields

TEAM = "robots:\n  - {name: r1, position: [3, 0, 2]}\n"
FORMAT_1 = Path(__file__).with_name("format_1.yaml").read_text()


def refusal(text, *overrides):
    with pytest.raises(InputError) as caught:
        parse_scenario(text, Path("team.yaml"), overrides)
    assert "\n" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize(
    ("addition", "line", "words"),
    [
        ("controler: {radius: 1}", 3, "unknown key 'controler'; did you mean 'controller'?"),
        ("controller:\n  mode: speed\n  Radius: 1", 5, "did you mean 'radius'?"),
        ("controller:\nangular_speed: 1", 4, "it belongs at controller.angular_speed"),
        ("controller.radius: 1", 3, "dots are for --set"),
        ("controller: {radius:1}", 3, "a colon and a space"),
        ("rate: 10\nseed: 1\nrate: 20", 5, "'rate' is repeated (first on line 3)"),
        ("  - {name: r1, position: [0, 3, 2]}", 3, "robots.1.name: the name 'r1' is repeated"),
        ("  - {name: r2}", 3, "robots.1: the key 'position' is missing"),
        ("  - {name: r2, position: [1, 2]}", 3, "expected 3 numbers as [x, y, z]"),
        ("  - {name: r2, position: [1, .nan, 2]}", 3, "robots.1.position.1: '.nan' is NaN"),
        ("  - {name: r2, position: [1, 1e308, 2]}", 3, "too large"),
        ("  - {name: r-2, position: [1, 2, 3]}", 3, "as in 'r_2'"),
        ("  - {name: 007, position: [1, 2, 3]}", 3, "as in 'r007'"),
        ("  - {name: a__b, position: [1, 2, 3]}", 3, "as in 'a_b'"),
        ("  - {name: ré, position: [1, 2, 3]}", 3, "ROS cannot use"),
        ('  - {name: "r2\\n", position: [1, 2, 3]}', 3, "ROS cannot use"),
        ("  - {name: target, position: [1, 2, 3]}", 3, "reserved"),
        ("  - {name: r2, position: [1, 2, 3], platform: quad}", 3, "did you mean 'quadrotor'?"),
        ("  - {name: r2, position: [1, 2, 3], platform: point, preset: khepera3}", 3, "leave"),
        ("  - {name: r2, position: [1, 2, 3], informed: 2}", 3, "expected true or false"),
        ("controller: {radius: on}", 3, "controller.radius: expected a number, not 'on'"),
        ("controller: {radius: 2 m}", 3, "with no unit"),
        ("controller:\n  radius: 2,5", 4, "decimal point"),
        ("controller: {radius: 2,5}", 3, "decimal point"),
        ("controller: {radius: -1}", 3, "use a value above 0"),
        ("controller:\n  radius:", 4, "has no value"),
        ("controller: 2", 3, "expected keys with values"),
        ("duration: 1:30", 3, "expected a number"),
        ("duration: .inf", 3, "finite"),
        ("seed: 1.5", 3, "whole number"),
        ("seed: true", 3, "expected a number"),
        ("plane:\n  normal: [0, 0, 0]", 4, "plane.normal: a normal cannot be zero"),
        ("controller:\n  gains:\n    phase: 90", 5, "controller.gains.phase: "),
        ("sensing: onboard", 2, "needs wheeled robots"),
        ("format_version: 2\nnew_key: 1", 3, "update encirclement_ros"),
        ("events: [{time: 1, action: remove, robot: r11}]", 3, "did you mean 'r1'?"),
        ("events: [{time: 1, action: move, robot: r1}]", 3, "needs the key 'position'"),
        ("events: [{time: 1, action: add, robot: r1}]", 3, "present: false"),
        ("events: [{time: 1, action: set, plane: {}}]", 3, "changes nothing"),
        ("events: [{time: 1, action: set, plane: {normal: [0, 0, 0]}}]", 3, "cannot be zero"),
        ("events: [{time: 1, action: set, controller: {radius: 0}}]", 3, "above 0"),
        ("events: [{time: 1, action: heal, yaw: 0}]", 3, "has no meaning for 'heal'"),
        ("events: [{time: -1, action: heal}]", 3, "at least 0"),
        (
            "events:\n- {time: 5, action: kill, robot: r1}\n- {time: 1, action: remove, robot: r1}",
            4,
            "r1 is absent at 5 s",
        ),
        ("controller:\n\tradius: 1", 4, "use spaces"),
        ("target: {position: [0, 0, 2\nrate: 20\nseed: 1", 3, "is closed"),
        ("rate: !!python/object/apply:os.getcwd []", 3, "not supported"),
        ("---\nrate: 10", 4, "second YAML document"),
        ("events: &loop [*loop]", 3, "needs a complete value"),
        ("rate: \x07", 3, "control character"),
    ],
)
def test_a_mistake_is_named_with_its_line_and_its_fix(addition, line, words):
    message = refusal(TEAM + addition)
    assert message.startswith(f"team.yaml:{line}: ")
    assert words in message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is empty"),
        ("rate: 20", "'robots' is missing"),
        ("robots: []", "list from 1 to"),
        ("- 1", "expected keys with values"),
        ("robots: {name: r1}", "expected a list"),
    ],
)
def test_a_file_without_a_team_is_refused(text, words):
    assert words in refusal(text)


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("rate", "expected key.path=value"),
        ("controller..radius=1", "expected key.path=value"),
        ("controller.radus=1", "did you mean 'radius'?"),
        ("controller.radius=nan", "finite"),
        ("robots.5.yaw=1", "there is no item 5"),
        ("robots.r11.yaw=1", "did you mean 'r1'?"),
        ("robots.0.name.first=a", "follows a single value"),
        ("target.position=[1, 2", "is closed"),
    ],
)
def test_a_bad_override_is_blamed_rather_than_the_file(override, words):
    message = refusal(TEAM, override)
    assert message.startswith(f"--set {override}: ")
    assert words in message


def test_aliases_cannot_expand_without_bound():
    levels = [f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]" for i in range(1, 12)]
    assert "each use of an alias" in refusal("\n".join(["a0: &a0 [1]", *levels]))


def test_nesting_is_bounded_also_through_aliases():
    assert "nested beyond" in refusal("robots: " + "[" * 100_000)
    chain = [f"a{i}: &a{i} [[*a{i - 1}]]" for i in range(1, 100)]
    assert "nested beyond" in refusal("\n".join(["a0: &a0 [1]", *chain]))


def test_team_size_is_bounded():
    assert "more than the limit of 5,000" in refusal("robots:\n" + "- {}\n" * (MAX_ROBOTS + 1))


def test_files_that_are_no_scenario_are_refused(tmp_path):
    (tmp_path / "huge.yaml").write_bytes(b"#" * (MAX_FILE_BYTES + 1))
    (tmp_path / "image.png").write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(range(256)))
    for name, words in [
        ("huge.yaml", "limit of 4 MB"),
        ("image.png", "text"),
        ("", "is a folder"),
        ("x" * 300, "no such file"),
    ]:
        with pytest.raises(InputError, match=words):
            load_scenario(tmp_path / name)


KEYS = [fields.dotted(key) for key in fields.all_keys(Scenario)]
VALUES = ["", "0", "-1", "1e9", "1e-300", "no", "r1", "[]", "{}", "[0, 0, 0]", "[[1]]", "{a: 1}"]


@settings(max_examples=200)
@given(st.sampled_from(KEYS), st.sampled_from(VALUES) | st.text(max_size=8))
def test_any_value_at_any_key_is_either_taken_or_refused_in_one_line(key, value):
    try:
        scenario = parse_scenario(FORMAT_1, Path("team.yaml"), [f"{key}={value}"]).scenario
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert list(scenario.setups()) == [robot.name for robot in scenario.robots]
