"""Three emulated Kheperas on pseudo-terminals, under the real nodes and in real time."""

import contextlib
import itertools
import math
import signal

import pytest
import yaml
from hardware_checks import formation_errors, operate_until
from khepera_emulator import MODELS, EmulatedKhepera
from ros_support import graph  # noqa: F401

from encirclement_ros.deploy.domain import killable_environment
from encirclement_ros.deploy.hardware_plan import hardware_plan
from encirclement_ros.scenario.loader import load_scenario

RADIUS = 0.3
STARTS = {"r1": (0.45, 0.0, 1.5), "r2": (0.05, 0.4, 3.0), "r3": (-0.25, -0.15, -1.0)}


@pytest.fixture
def kheperas(tmp_path):
    """One of each model, with encoders that are about to wrap."""
    with contextlib.ExitStack() as stack:
        yield {
            name: stack.enter_context(EmulatedKhepera(tmp_path / name, model, pose, 2**31 - 5000))
            for (name, pose), model in zip(STARTS.items(), MODELS, strict=True)
        }


def write_scenario(folder, kheperas):
    robots = [
        {
            "name": name,
            "preset": "khepera4" if kheperas[name].model == "IV" else "khepera3",
            "position": [x, y, 0],
            "yaw": yaw,
            "max_speed": 0.2,
            "connection": {"driver": "khepera", "port": kheperas[name].port},
        }
        for name, (x, y, yaw) in STARTS.items()
    ]
    scenario = {
        "controller": {"radius": RADIUS, "angular_speed": 0.3, "gains": {"phase": 1.0}},
        "target": {"position": [0, 0, 0], "connection": {"fixed": True}},
        "robots": robots,
    }
    path = folder / "kheperas.yaml"
    path.write_text(yaml.safe_dump(scenario))
    return path


class Watch:
    """Judges the team from the emulators' true poses."""

    def __init__(self, graph, kheperas):  # noqa: F811
        self._graph, self._kheperas = graph, kheperas
        self.least_distance = math.inf

    def positions(self):
        positions = [(*robot.pose[:2], 0.0) for robot in self._kheperas.values()]
        pairs = itertools.combinations(positions, 2)
        self.least_distance = min(self.least_distance, *itertools.starmap(math.dist, pairs))
        return positions

    def await_formation(self, what):
        """Wait until the radius is within 1 cm and the gaps within 2% for 20 cm of travel."""
        held = []

        def formed():
            positions = self.positions()
            radius, _, gap = formation_errors(positions, (0.0, 0.0, 0.0), RADIUS)
            held[:] = [*held, (positions[0], radius, gap)] if radius < 0.01 and gap < 0.02 else []
            return held and math.dist(held[0][0], positions[0]) > 0.2

        self._graph.wait(formed, what)
        print(f"{what}: radius {held[-1][1] * 1000:.1f} mm, gaps {held[-1][2]:.2%}")


def test_three_kheperas_form_up_and_stop_and_recover_from_every_fault(kheperas, graph):  # noqa: F811
    scenario = write_scenario(graph.folder, kheperas)
    first, second, third = kheperas.values()
    second.percent = 12
    reports = graph.diagnostics()
    graph.environment.update(killable_environment())
    children = graph.start_plan(hardware_plan(load_scenario(scenario)))
    watch = Watch(graph, kheperas)

    def says(node, text):
        return node in reports and text in reports[node].message

    graph.wait(lambda: says("r1: tracker", "ready to start"), "the first pre-flight check")
    status, output = operate_until(graph, "r2: REFUSED: the battery is low: 12%", "start", scenario)
    assert status == 1 and "Nothing was started" in output
    assert [robot.pose for robot in kheperas.values()] == list(STARTS.values())

    second.percent = 90
    graph.wait(lambda: says("r2: tracker", "ready to start"), "the charged battery")
    everyone = "r1: following\nr2: following\nr3: following\n"
    assert operate_until(graph, everyone, "start", scenario) == (0, everyone)
    watch.await_formation("formation")

    first.fault, second.fault = "garble", "mute"
    third.unplug()
    graph.wait(lambda: first.stopped and second.stopped, "a stop on bad replies")
    graph.wait(lambda: says("r3: khepera_driver", str(third.port)), "news of the lost link")
    graph.wait(lambda: all(says(f"{name}: tracker", "pose is stale") for name in STARTS), "holds")
    third.commands.clear()
    third.plug_in()
    graph.wait(lambda: third.commands, "the link's return")
    assert third.commands[0] == "D,l0,l0"
    first.fault = second.fault = None
    watch.await_formation("formation after the faults")
    assert watch.least_distance > 0.15

    graph.kill(children["/r1/hardware_robot"])
    graph.wait(lambda: first.stopped, "the driver's stop after its tracker was killed")
    graph.wait(lambda: not second.stopped, "the others to carry on")
    driver = children["/r2/khepera_driver"].handle
    driver.send_signal(signal.SIGINT)
    assert graph.finish(driver) == 0
    assert second.stopped

    status, output = operate_until(graph, "r3: stopped", "stop", scenario, "--timeout", 2)
    assert status == 1 and "r1: DID NOT ANSWER" in output
    graph.wait(lambda: third.stopped, "the operator's stop")
    assert "Traceback" not in graph.log
