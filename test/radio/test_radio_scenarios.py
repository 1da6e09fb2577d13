"""A scenario with a radio: in `sim`, in `check`, and deployed."""

import json
import os
import shutil
import stat
import subprocess
import sys

import pytest
import yaml
from team_support import Run, on_circle

from encirclement_ros import InputError, Team, load_scenario
from encirclement_ros.deploy import domain
from encirclement_ros.deploy.plan import simulation_plan
from encirclement_ros.radio.access import RadioAccess
from encirclement_ros.radio.link.keys import make_key
from encirclement_ros.report.storage.bag import BagReader
from encirclement_ros.report.storage.rolling import RollingBags
from encirclement_ros.scenario.copies import shared_settings

RADIO = {"port": "udp:127.255.255.255:14662", "key_file": "team.key"}
SERIAL = RADIO | {"port": "/dev/no_such_modem"}


def written(folder, **content):
    path = folder / "team.yaml"
    path.write_text(yaml.safe_dump({"robots": on_circle(4, 3.0), "radio": RADIO} | content))
    return path


def test_a_team_forms_through_loss_a_death_and_an_order_that_one_robot_misses():
    events = [
        {"time": 4, "action": "partition", "robots": ["r3"]},
        {"time": 4.2, "action": "set", "controller": {"radius": 2.5}},
        {"time": 8, "action": "heal"},
        {"time": 9, "action": "kill", "robot": "r4"},
        {"time": 13, "action": "forget", "robot": "r4"},
    ]
    network = {"loss": 0.2, "delay": 0.03, "carries_orders": True}
    keys = {"radio": RADIO, "network": network, "target": {"velocity": (0.3, 0, 0)}}
    run = Run(robots=on_circle(4, 3.0), events=events, duration=26, watch_claims=True, **keys)
    run.assert_formed(count=3, distance=0.02, share=0.03)
    assert run.at().radius == 2.5 and not run.simulation.breach


def test_teammates_get_rounded_messages_at_the_radios_rate():
    heard = []

    def note(simulation, _):
        if peer := simulation.robots["r1"].controller._team.roster.peers.get("r2"):
            heard.append(peer.state)

    Run(robots=on_circle(3), radio=RADIO | {"rate": 5}, duration=6, each_tick=note)
    assert 25 <= len(set(heard)) <= 31
    assert all(1000 * x == pytest.approx(round(1000 * x)) for s in heard for x in s.position)


def test_robots_that_start_almost_touching_are_not_jammed_by_rounding():
    robots = [{"name": f"r{n}", "position": (3 + 0.52 * n, 0.013, 2)} for n in range(4)]
    run = Run(robots=robots, radio=RADIO, duration=16, watch_claims=True)
    run.assert_formed(distance=0.02, share=0.05)
    assert run.least_distance() > 0.5 and not run.simulation.breach


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ({"radio": RADIO | {"port": "udp:192.168.1.20:14660"}}, "as 192.168.1.255"),
        ({"radio": RADIO | {"port": "ttyUSB0"}}, "neither a device"),
        ({"radio": {"port": RADIO["port"]}}, "'key_file' is missing"),
        ({"radio": SERIAL}, "radio.rate: the radio carries up to 7.4 kB/s, which is 128% of"),
        ({"radio": SERIAL}, "use at most 7,"),
        ({"robots": on_circle(33, 20.0)}, "allows 32 robots"),
        ({"robots": on_circle(3, platform="diff_drive"), "sensing": "onboard"}, "onboard sensing"),
    ],
)
def test_what_a_radio_cannot_carry_is_refused_by_name(tmp_path, content, said):
    with pytest.raises(InputError, match=r"team\.yaml:\d+") as refusal:
        Team(written(tmp_path, **content))
    assert said in str(refusal.value)


def test_keygen_check_and_run_look_after_the_key(tmp_path, encircle):
    path, key = written(tmp_path, radio=SERIAL | {"rate": 7}), tmp_path / "team.key"
    checked = encircle("check", path)
    assert checked.returncode == 0 and "encircle keygen" in checked.stderr
    assert "which is 91% of 57,600 bit/s" in checked.stdout
    made = encircle("keygen", key)
    secret = key.read_text().strip()
    assert stat.S_IMODE(key.stat().st_mode) == 0o600 and secret not in made.stdout
    assert encircle("keygen", key).returncode == 2 and key.read_text().strip() == secret
    key.chmod(0o644)
    refused = encircle("deploy", path)
    assert refused.returncode == 2 and "chmod 600" in refused.stderr


def test_a_command_finds_the_radio_in_a_scenario_that_no_longer_loads(tmp_path, encircle):
    pytest.importorskip("pymavlink")
    path = written(tmp_path, radio=SERIAL, controller={"radius": "wide"})
    make_key(tmp_path / "team.key")
    assert RadioAccess.in_file(path).robots == ("r1", "r2", "r3", "r4")
    stopped = encircle("stop", path, "--timeout", "0.2")
    assert stopped.returncode == 1 and "cannot use /dev/no_such_modem" in stopped.stdout


def test_emergency_loads_neither_ros_nor_the_schema_before_it_sends(tmp_path):
    pytest.importorskip("pymavlink")
    make_key(tmp_path / "team.key")
    script = (
        "import sys; from encirclement_ros.cli import main\n"
        "main(['emergency', sys.argv[1], '--robots=r1', '--timeout=0.1'])\n"
        "sys.exit(', '.join({'rclpy', 'pydantic', 'numpy'} & set(sys.modules)) or 0)"
    )
    subprocess.run([sys.executable, "-c", script, written(tmp_path)], check=True)


def test_a_simulation_opens_no_radio_and_tells_its_terminal_not_to(tmp_path):
    scenario = load_scenario(written(tmp_path))
    plan = domain.confined(simulation_plan(scenario, tmp_path), 40)
    assert "radio" not in {process.executable for process in plan.processes}
    assert domain.how_to_watch(plan, scenario).endswith("ENCIRCLE_RADIO=off")


def test_each_deployed_folder_stands_alone_and_has_only_its_own_secrets(
    tmp_path, encircle, repository
):
    source = tmp_path / "it's a lab"
    source.mkdir()
    (source / "room.pgm").write_bytes(b"P5 4 4 255 " + b"\xfe" * 16)
    grid = {"image": "room.pgm", "resolution": 10, "origin": [-20, -20, 0], "negate": 0}
    (source / "room.yaml").write_text(
        json.dumps(grid | {"occupied_thresh": 0.65, "free_thresh": 0.19})
    )
    robots = on_circle(2, 8.0, platform="quadrotor")
    for robot in robots:
        key = f"{robot['name']}.key"
        robot["connection"] = {"driver": "mavlink", "port": "/dev/none", "signing_key_file": key}
        (source / key).write_text(f"secret of {robot['name']}")
    make_key(source / "team.key")
    keys = {"world": {"map": "room.yaml"}, "autostart": True, "duration": 5}
    path, law = written(source, robots=robots, **keys), repository / "examples/breathing.py"
    assert encircle("deploy", path, "--law", f"{law}:Breathing", "--user", "pilot").returncode == 0
    assert encircle("deploy", path).returncode == 2
    shutil.rmtree(source)
    moved = (tmp_path / "deploy").rename(tmp_path / "elsewhere")

    scenarios = [load_scenario(moved / name / "scenario.yaml") for name in ("r1", "r2")]
    assert shared_settings(scenarios[0]) == shared_settings(scenarios[1])
    assert (scenarios[0].autostart, scenarios[0].duration) == (False, None)
    own_law = moved / "r1/files/law/breathing.py"
    checked = encircle("check", moved / "r1/scenario.yaml", "--law", f"{own_law}:Breathing")
    assert checked.returncode == 0 and "key" not in checked.stderr
    secrets = {each.name: stat.S_IMODE(each.stat().st_mode) for each in moved.glob("r1/**/*.key")}
    assert secrets == {"team.key": 0o600, "r1.key": 0o600}
    unit = moved / "r1/encircle-r1.service"
    assert "User=pilot" in unit.read_text()
    if shutil.which("systemd-analyze"):
        verified = subprocess.run(
            ["systemd-analyze", "verify", unit], capture_output=True, check=True
        )
        assert not verified.stderr


def test_recordings_stay_within_their_limit_and_the_newest_open(tmp_path):
    pytest.importorskip("rosbags")
    (tmp_path / "notes.txt").write_text("the user's")
    sizes = []
    for _ in range(2):  # As after a reboot.
        bags = RollingBags(tmp_path, 1_000_000, None)
        for second in range(150):
            bags.write("/noise", "std_msgs/msg/String", second, os.urandom(10_000))
            bags.flush()
            sizes.append(sum(each.stat().st_size for each in tmp_path.rglob("*")))
        bags.close()
    assert 700_000 < max(sizes) <= 1_000_000 and (tmp_path / "notes.txt").exists()
    parts = sorted(tmp_path.glob("part-*"))
    assert parts[0].name > "part-000020" and "/noise" in BagReader(parts[-2] / "bag").graph
