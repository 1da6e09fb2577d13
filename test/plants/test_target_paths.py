import math

import pytest

from encirclement_ros import geometry as geo
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.settings.world import TargetSettings
from encirclement_ros.sim.target_path import make_path


def path_of(**settings):
    return make_path(TargetSettings(**settings), on_ground=False)


def test_waypoints_are_visited_at_the_set_speed_and_may_repeat():
    waypoints = [(1, 0, 2), (1, 0, 2), (1, 1, 2)]
    assert path_of(waypoints=waypoints, speed=0.5).at(3) == ((1, 0.5, 2), (0, 0.5, 0))
    assert path_of(waypoints=waypoints, speed=0.5).at(99) == ((1, 1, 2), geo.ZERO)
    lap = 4 + 2 * math.sqrt(2)
    assert path_of(waypoints=waypoints, speed=0.5, loop=True).at(lap + 3)[0] == pytest.approx(
        (1, 0.5, 2)
    )


def test_loop_that_goes_nowhere_stands_still():
    assert path_of(waypoints=[(0, 0, 2)], loop=True).at(5) == ((0, 0, 2), geo.ZERO)


def test_circle_passes_through_the_start_position():
    path = path_of(position=(2, 0, 3), circle={"center": (1, 0, 0), "angular_speed": 0.5})
    position, velocity = path.at(math.pi)
    assert (*position, *velocity) == pytest.approx((1, 1, 3, -0.5, 0, 0))


def test_target_cannot_move_in_two_ways():
    with pytest.raises(ValueError, match="keep one of velocity, waypoints"):
        TargetSettings(velocity=(1, 0, 0), waypoints=[(1, 1, 1)])


def test_csv_is_found_beside_the_scenario_and_interpolated(tmp_path):
    (tmp_path / "walk.csv").write_text("time,x,y,z\n1700000000,0,0,2\n1700000002,1,0,2\n")
    file = tmp_path / "walk.yaml"
    file.write_text("target: {csv: walk.csv}\nrobots: [{name: r1, position: [3, 0, 2]}]")
    path = make_path(load_scenario(str(file)).target, on_ground=False)
    assert path.at(1.0) == ((0.5, 0, 2), (0.5, 0, 0))
