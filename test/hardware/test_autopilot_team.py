"""Whole flights of three emulated quadrotors under the real estimator and controller."""

import itertools
import math

import pytest
from flight_bench import VEHICLES, Flight
from hardware_checks import formation_errors

from encirclement_ros.messages import Odometry
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.sim.network import Network
from encirclement_ros.sim.robot import SimulatedRobot
from encirclement_ros.states import Operation, TrackerState


class Team:
    """Each vehicle's own frame starts where it stands, and is turned differently."""

    def __init__(self, driver):
        self.scenario = load_scenario("hardware_crazyflie")
        self.network = Network(self.scenario.network, 0.05, seed=0)
        self.flights, self.robots = [], []
        self.least_distance = math.inf
        setups = self.scenario.setups(simulated=False).values()
        for index, (robot, setup) in enumerate(zip(self.scenario.robots, setups, strict=True)):
            origin = {"position": robot.position, "yaw": float(index)}
            connection = type(setup.connection)(driver=driver, namespace="/uav", origin=origin)
            setup = setup.copy(update={"connection": connection})
            self.flights.append(Flight(setup, frame=(robot.position, float(index))))
            self.flights[-1].reference = None
            self.robots.append(SimulatedRobot(setup, self.network, index + 1))
            self.robots[-1].tracker = self.flights[-1].tracker

    def run(self, duration):
        for _ in range(round(duration / 0.05)):
            now = self.flights[0].now
            self.network.begin_tick()
            for robot, flight in zip(self.robots, self.flights, strict=True):
                self.network.deliver(robot.name, now)
                robot.control(flight.odometry, Odometry(now, self.scenario.target.position), now)
                flight.run(0.05)
            pairs = itertools.combinations(self.positions, 2)
            self.least_distance = min(self.least_distance, *itertools.starmap(math.dist, pairs))

    @property
    def positions(self):
        return [flight.odometry.position for flight in self.flights]


@pytest.mark.parametrize("driver", VEHICLES)
def test_a_team_takes_off_orbits_and_lands(driver):
    team = Team(driver)
    team.run(2.0)
    assert all(flight.operate(Operation.START)[0] for flight in team.flights)
    team.run(22.0)
    errors = []
    for _ in range(10):
        team.run(0.3)
        errors.append(formation_errors(team.positions, (0.0, 0.0, 1.0), 0.8))
    radius, height, gap = map(max, zip(*errors, strict=True))
    print(f"{driver}: radius {radius:.4f} m, height {height:.4f} m, gaps {gap:.2%}")
    assert radius < 0.02 and height < 0.02 and gap < 0.02
    for flight in team.flights:
        (x, y, _), (vx, vy, _) = flight.odometry[1:3]
        assert (x * vy - y * vx) / (x * x + y * y) == pytest.approx(0.5, rel=0.02)
        assert flight.operate(Operation.LAND)[0]
    team.run(10.0)
    for flight in team.flights:
        assert flight.tracker.state is TrackerState.LANDED
        assert (flight.vehicle.height, flight.vehicle.motors_on) == (0.0, False)
        assert flight.vehicle.incidents == []
    assert team.least_distance > 0.3


@pytest.mark.parametrize("driver", VEHICLES)
def test_vehicle_that_is_told_to_land_over_another_comes_down_beside_it(driver):
    team = Team(driver)
    team.run(2.0)
    assert all(flight.operate(Operation.START)[0] for flight in team.flights)
    team.run(10.0)
    assert team.flights[0].operate(Operation.LAND)[0]
    team.run(8.0)
    while math.dist(team.positions[0][:2], team.positions[1][:2]) > 0.2:
        assert team.flights[0].now < 40
        team.run(0.05)
    assert all(flight.operate(Operation.LAND)[0] for flight in team.flights[1:])
    team.run(14.0)
    assert {flight.tracker.state for flight in team.flights} == {TrackerState.LANDED}
    assert [flight.vehicle.incidents for flight in team.flights] == [[]] * 3
    assert team.least_distance > 0.3
