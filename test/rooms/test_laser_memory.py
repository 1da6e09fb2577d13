"""What a localiser makes of the things that are no teammate."""

import math

import numpy as np
from onboard_support import Stage, body, box, polygon
from room_support import pillar, write_map

from encirclement_ros.sim.laser import BEAMS, LaserScene

CRATE = box(0.6, 0.5, 0.3, 0.3)


def surfaces(stage):
    return [stage.in_world("r1", point) for point in stage.rig.tracks["r1"].surfaces]


def test_a_crate_is_remembered_in_the_blind_zone_and_no_teammate_is():
    stage = Stage({"r1": body(0, 0), "target": body(0.5, -0.4, 2.5)}, [CRATE])
    stage.run(1.0)
    stage.bodies["r1"].turn_rate = -math.pi / 2 + 0.35
    stage.run(2.0)
    stage.bodies["r1"].turn_rate = 0.0
    stage.run(1.0)
    points = surfaces(stage)
    assert len(points) >= 8 and max(abs(point - (0.6 + 0.5j)) for point in points) < 0.27


def test_a_person_who_has_walked_on_leaves_nothing_behind():
    person = pillar(1.0, 0.0, 0.2, waypoints=[(1.0, 1.0)])
    stage = Stage({"r1": body(0, 0), "target": body(0.3, -0.6, 2.0)}, [person])
    stage.run(0.2)
    assert min(point.imag for point in surfaces(stage)) < 0.1
    stage.run(1.5)
    assert max(abs(point - (1 + 1j)) for point in surfaces(stage)) < 0.27


def test_an_empty_room_has_no_surfaces_even_among_strangers_and_the_silent():
    stage = Stage(polygon(3))
    for step in range(60):
        stage.silent = {"r2"} if step > 30 else set()
        stage.step()
        assert not any(tracks.surfaces for tracks in stage.rig.tracks.values()) or step < 2


def test_the_simulated_laser_meets_a_maps_walls_wherever_the_robot_goes(tmp_path):
    cells = np.full((20, 400), 254)
    cells[:, 20] = cells[:, 320] = 0
    scene = LaserScene({"r1": 0.1}, (), str(write_map(tmp_path, cells)))
    for x, ahead in ((0.5, 1.5), (29.0, 3.0)):
        scene.place({"r1": complex(x, 1)})
        assert abs(scene.cast("r1", complex(x, 1), 0.0)[BEAMS // 2 - 1] - ahead) < 1e-6
