"""Our quadrotor tracker beside RotorPy's SE(3) controller, on RotorPy's own vehicle models.

Needs `pip install rotorpy`. Both run at 100 Hz on the true state, from a hover on the circle, and
neither is told the drag. SE(3) is given the circle's exact derivatives and commands the motors.
Ours is given velocity references at 20 Hz, as by a controller, and commands the attitude loop.
"""

from __future__ import annotations

import argparse
import importlib
import importlib.util
import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from encirclement_ros import geometry as geo
from encirclement_ros.commands import AttitudeCommand
from encirclement_ros.messages import Odometry, VelocityReference
from encirclement_ros.settings.presets import PRESETS
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.settings.vehicle import GRAVITY, TrackerSettings
from encirclement_ros.tracking import make_tracker

RATE = 100
HEIGHT = 2.0
LAW_GAIN = 0.5
"""k_rho, k_z and k_phi of the paper's quadrotor run, 1/s."""
CIRCLES = ((2.0, 0.8), (1.0, 1.257))
"""Radius, m, and angular speed, rad/s: the paper's orbit, and a lap in five seconds."""

Table = dict[str, Any]
Pilot = Callable[[int, Table], Table]


def circle(radius: float, angular_speed: float, time: float, derivative: int = 0) -> geo.Vector:
    phase, size = (
        angular_speed * time + derivative * math.pi / 2,
        radius * angular_speed**derivative,
    )
    return (size * math.cos(phase), size * math.sin(phase), 0.0 if derivative else HEIGHT)


def se3_pilot(parameters: Table, radius: float, angular_speed: float) -> Pilot:
    from rotorpy.controllers.quadrotor_control import SE3Control

    controller = SE3Control(parameters)

    def pilot(tick: int, state: Table) -> Table:
        flat = {
            key: np.array(circle(radius, angular_speed, tick / RATE, derivative))
            for derivative, key in enumerate(("x", "x_dot", "x_ddot", "x_dddot", "x_ddddot"))
        }
        return controller.update(tick / RATE, state, {**flat, "yaw": 0.0, "yaw_dot": 0.0})

    return pilot


def our_pilot(parameters: Table, radius: float, angular_speed: float) -> Pilot:
    lag = parameters["kd_att"] / parameters["kp_att"]
    vehicle = PRESETS["paper_quadrotor"].copy(
        update={"mass": parameters["mass"], "attitude_lag": lag, "drag": 0.0}
    )
    setup = RobotSetup(
        name="r1", autostart=True, vehicle=vehicle, tracker=TrackerSettings(rate=RATE)
    )
    tracker = make_tracker(setup)

    def pilot(tick: int, state: Table) -> Table:
        now, (x, y, z, w) = tick / RATE, state["q"].tolist()
        position = tuple(state["x"].tolist())
        odometry = Odometry(now, position, tuple(state["v"].tolist()), (w, x, y, z))
        tracker.receive_odometry(odometry, now)
        if tick % round(RATE * setup.period) == 0:
            here, there = (circle(radius, angular_speed, t) for t in (now, now + setup.period))
            nominal = geo.add(position, tracker.status(now).nominal_offset)
            chord = geo.scale(geo.subtract(there, here), setup.rate)
            velocity = geo.add_scaled(chord, geo.subtract(here, nominal), LAW_GAIN)
            tracker.receive_reference(VelocityReference(now, velocity), now)
        command = tracker.tick(now)
        assert isinstance(command, AttitudeCommand)
        attitude = Rotation.from_euler("ZYX", (command.yaw, command.pitch, command.roll))
        return {"cmd_thrust": command.thrust, "cmd_q": attitude.as_quat()}

    return pilot


def hovering(parameters: Table, radius: float, angular_speed: float) -> Table:
    hover = math.sqrt(parameters["mass"] * GRAVITY / (4 * parameters["k_eta"]))
    return {
        "x": np.array(circle(radius, angular_speed, 0.0)),
        "q": np.array([0.0, 0.0, 0.0, 1.0]),
        "rotor_speeds": np.full(4, hover),
        **{key: np.zeros(3) for key in ("v", "w", "wind")},
    }


def fly(model: str, ours: bool, radius: float, angular_speed: float, aero: bool = True) -> float:
    """Return the RMS distance, m, from the moving point of the circle, over a lap after 15 s."""
    from rotorpy.vehicles.multirotor import Multirotor

    parameters = importlib.import_module(f"rotorpy.vehicles.{model}_params").quad_params
    state = hovering(parameters, radius, angular_speed)
    vehicle = Multirotor(parameters, state, "cmd_ctatt" if ours else "cmd_motor_speeds", aero)
    pilot = (our_pilot if ours else se3_pilot)(parameters, radius, angular_speed)
    lap = round(RATE * math.tau / angular_speed)
    squares = []
    for tick in range(15 * RATE + lap):
        squares.append(math.dist(state["x"], circle(radius, angular_speed, tick / RATE)) ** 2)
        state = vehicle.step(state, pilot(tick, state), 1 / RATE)
    return math.sqrt(sum(squares[-lap:]) / lap)


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one vehicle on the paper's orbit")
    quick = parser.parse_args(argv).quick
    if importlib.util.find_spec("rotorpy") is None:
        print("Skipped: this needs RotorPy; python3 -m pip install rotorpy", file=sys.stderr)
        return 0
    cases = [
        (model, *path, aero)
        for aero in (True, False)
        for model in ("hummingbird", "crazyflie")
        for path in CIRCLES
    ]
    print("| Vehicle | Circle | Aerodynamics | Ours, RMS | SE(3), RMS | Ratio |")
    print("|---|---|---|---|---|---|")
    worst = 0.0
    for model, radius, speed, aero in cases[:1] if quick else cases:
        ours, theirs = (fly(model, who, radius, speed, aero) for who in (True, False))
        worst = max(worst, ours / theirs)
        print(
            f"| {model} | {radius:g} m, {speed:g} rad/s | {'on' if aero else 'off'} "
            f"| {1000 * ours:.1f} mm | {1000 * theirs:.1f} mm | {ours / theirs:.2f} |",
            flush=True,
        )
    return 0 if worst <= 1.0 else 1


if __name__ == "__main__":
    sys.exit(main())
