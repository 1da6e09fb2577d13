"""`encircle status`: its rows, and its keys on a terminal beside a running team."""

import json
import os
import pty
import select
import subprocess
import termios

from formation_support import Watch, scenario_of, team

from encirclement_ros.deploy.plan import simulation_plan
from encirclement_ros.messages import Health, Level
from encirclement_ros.operation.status import TeamStatus
from encirclement_ros.report.views.status import table
from encirclement_ros.states import TrackerState
from encirclement_ros.wire import topics

FOLLOWING = Health(Level.OK, "following", {"state": "following", "battery": "87%"})
ENCIRCLING = Health(
    Level.OK,
    "encircling",
    {
        "state": "encircling",
        "successor": "r10",
        "radius error (m)": "-0.02",
        "pose age (s)": "0.01",
    },
)


def test_silence_is_shown_and_never_taken_for_absence():
    status = TeamStatus()
    status.expect(["r3"])
    status.receive("r2", "controller", ENCIRCLING, 0.0)
    status.receive("r2", "tracker", FOLLOWING, 0.0)
    lines = [" ".join(line.split()) for line in table(status.rows(1.0))]
    assert lines[1] == "r2 encircling -0.02 m - - 0.01 s 87% r10"
    assert [line.split()[:2] for line in lines[2:]] == [["r3", "unheard"], ["r10", "unheard"]]

    status.receive("r2", "tracker", FOLLOWING, 4.0)
    row = status.rows(4.0)[0]
    assert (row.complaint, row.radius_error) == ("its controller is silent", None)
    assert status.rows(9.0)[0][:4] == ("r2", "silent", Level.ERROR, "not heard for 5 s")


def test_worst_complaint_is_shown_as_plain_text():
    status = TeamStatus()
    status.receive("r1", "controller", Health(Level.WARN, "holds", {}), 0.0)
    status.receive("r1", "pose_source", Health(Level.ERROR, "no\x1b[2J\npose", {}), 0.0)
    assert table(status.rows(0.0))[1].endswith("no [2J pose")


def test_live_table_shows_the_team_and_its_keys_reach_every_robot(graph):
    names = ["r1", "r2"]
    plan = simulation_plan(scenario_of(team(*names)), graph.folder, namespace="/lab", speed=2.0)
    graph.start_plan(plan)
    statuses = [graph.listen(topics.TRACKER_STATUS, name, "/lab") for name in names]
    user, device = pty.openpty()
    mode, screen = termios.tcgetattr(device), bytearray()
    size = {"COLUMNS": "160", "LINES": "24"}
    streams = {"stdin": device, "stdout": device, "env": graph.environment | size}
    live = graph.encircle("status", "--namespace", "/lab", **streams)
    nobody = graph.encircle("status", "--namespace", "/elsewhere", "--once")

    def shows(text, times=1):
        while select.select([user], [], [], 0.0)[0]:
            screen.extend(os.read(user, 65536))
        return screen.rpartition(b"\x1b[H")[2].decode().count(text) >= times

    def all_are(state):
        return all(heard and heard[-1].state is state for heard in statuses)

    graph.wait(lambda: shows("encircling", 2), "both rows")
    once = graph.encircle("status", "--namespace", "/lab", "--json", stdout=subprocess.PIPE)
    Watch(graph, names, "/lab").wait_for_formation(names)
    with once.stdout:
        assert graph.finish(once) == 0
        first, second = json.load(once.stdout)["robots"]
    assert (first["name"], first["state"], first["successor"]) == ("r1", "encircling", "r2")
    assert second["pose_age"] < 0.2
    assert all(abs(second[f"{part}_error"]) < 0.2 for part in ("radius", "height", "phase"))
    assert graph.finish(nobody) == 1 and "no robot was found" in graph.log

    # Pasted text, the keypad's 5 and a small e are no emergency.
    os.write(user, b"\x1b[200~ENCIRCLE\x1b[201~\x1b[Ees")
    graph.wait(lambda: shows("stop: accepted by 2 of 2") and all_are(TrackerState.STOPPED), "stop")
    assert not shows("emergency: ")
    os.write(user, b"Eq")
    assert graph.finish(live) == 0
    graph.wait(lambda: all_are(TrackerState.EMERGENCY), "the emergency stop")
    assert termios.tcgetattr(device) == mode
    os.close(user)
    os.close(device)
