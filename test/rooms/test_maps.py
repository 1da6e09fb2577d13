"""Nav2's occupancy maps."""

import cmath
import os
import re
from pathlib import Path

import numpy as np
import pytest
from room_support import map_with_post, write_map
from team_support import on_circle

from encirclement_ros.cli import main
from encirclement_ros.control.routes import surroundings, wayfinder
from encirclement_ros.errors import InputError
from encirclement_ros.scenario.occupancy import read_map
from encirclement_ros.scenario.rooms import load_room
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.runner import Simulation

GREYS = [[0, 89, 90, 100, 205, 206, 255]]


@pytest.mark.parametrize(
    ("keys", "cells"),
    [
        ({}, [100, 100, -1, -1, -1, 0, 0]),
        ({"negate": True}, [0, -1, -1, -1, 100, 100, 100]),
        ({"negate": 2, "unknown_key": 1}, [0, -1, -1, -1, 100, 100, 100]),
        ({"mode": "Scale"}, [100, 100, 99, 91, 0, 0, 0]),
        ({"mode": "raw", "negate": 1}, [0, 89, 90, 100, -1, -1, -1]),
    ],
)
def test_grey_levels_mean_what_they_mean_to_map_server(tmp_path, keys, cells):
    assert read_map(write_map(tmp_path, GREYS, **keys)).cells.tolist() == [cells]


def test_unexplored_cells_are_solid_under_the_threshold_that_nav2s_saver_wrote(tmp_path):
    path = write_map(tmp_path, [[254, 205, 204]], free_thresh=0.25, mode="trinary")
    (wall,) = load_room((), str(path)).solids
    assert wall[:3] == pytest.approx([0.15, 0.05, 0.05])


def test_the_bottom_row_comes_first_and_what_is_not_opaque_is_unknown(tmp_path):
    pixels = [[(0, 0, 0, 255)], [(255, 255, 255, 254)], [(255, 255, 255, 255)]]
    assert read_map(write_map(tmp_path, pixels, "lab.png")).cells.tolist() == [[0], [-1], [100]]


@pytest.mark.parametrize("image", ["testmap.png", "testmap.bmp", "testmap.pgm"])
def test_the_map_of_nav2s_own_tests_gives_the_cells_that_they_expect(tmp_path, image):
    if not (source := os.environ.get("NAV2_SOURCE")):
        pytest.skip("needs NAV2_SOURCE, a checkout of ros-navigation/navigation2")
    folder = Path(source, "nav2_map_server/test")
    listed = re.search(
        r"content\[\] = \{(.*?)\}", (folder / "test_constants.cpp").read_text(), re.S
    )
    text = (folder / "testmap.yaml").read_text().replace("testmap.png", str(folder / image))
    (tmp_path / "map.yaml").write_text(text)
    grid = read_map(tmp_path / "map.yaml")
    assert grid.cells.ravel().tolist() == [int(cell) for cell in re.findall(r"\d+", listed[1])]
    assert (grid.resolution, grid.origin) == (0.1, (2.0, 3.0, 1.0))


def test_walls_cover_exactly_the_cells_that_are_not_free_on_a_turned_map(tmp_path):
    cells = np.random.default_rng(0).choice([0, 205, 254], (12, 17))
    cells[2:9, 3:12] = 0
    solids = load_room((), str(write_map(tmp_path, cells[::-1], origin=[2, -3, 0.7]))).solids
    assert len(solids) < np.count_nonzero(cells != 254) / 2
    x, y, half_length, half_width, yaw = solids.T[:5]
    for (row, column), grey in np.ndenumerate(cells):
        centre = 2 - 3j + complex(column + 0.5, row + 0.5) * cmath.rect(0.1, 0.7)
        local = (centre - x - 1j * y) * np.exp(-1j * yaw)
        inside = (abs(local.real) < half_length) & (abs(local.imag) < half_width)
        assert inside.sum() == (grey != 254)


@pytest.mark.parametrize(
    ("keys", "image", "complaint"),
    [
        ({"resolution": None}, None, r"lab.yaml.*the key 'resolution' is missing"),
        ({"resolution": 0}, None, r"lab.yaml:\d+: resolution: 0 is out of range"),
        ({"origin": [1, 2]}, None, r"lab.yaml:\d+: origin: expected 3 numbers"),
        ({"mode": "binary"}, None, r"mode: 'binary' is not a choice"),
        ({}, b"", r"lab.yaml:\d+: image: .*lab.pgm is damaged"),
        ({}, b"P5 40 40 255 short", "is damaged"),
        ({}, b"P5 7000 7000 255 ", "has over 36,000,000 pixels; crop it"),
        ({}, b"P5 90000 90000 255 ", "has over 36,000,000 pixels; crop it"),
    ],
)
def test_a_bad_map_is_refused_with_its_key_and_the_fix(tmp_path, keys, image, complaint):
    path = write_map(tmp_path, GREYS, **keys)
    if image is not None:
        (tmp_path / "lab.pgm").write_bytes(image)
    with pytest.raises(InputError, match=complaint):
        read_map(path)


@pytest.mark.parametrize(
    ("name", "complaint"),
    [("gone.yaml", "cannot be read"), ("lab.pgm", "name the YAML"), ("lab.yaml", "is missing")],
)
def test_a_missing_map_stops_a_run_before_it_starts(tmp_path, capsys, name, complaint):
    write_map(tmp_path, GREYS)
    (tmp_path / "lab.pgm").unlink()
    scenario = tmp_path / "team.yaml"
    scenario.write_text(f"robots: [{{name: r1, position: [2, 0, 2]}}]\nworld: {{map: {name}}}")
    assert main(["sim", str(scenario), "--out", str(tmp_path / "out")]) == 2
    assert re.search(f"team.yaml:2: world.map: .*{complaint}", capsys.readouterr().err)
    assert not (tmp_path / "out").exists()


def test_a_robot_handles_no_more_solids_on_a_large_map_than_on_a_small_one(tmp_path, monkeypatch):
    handled = []
    towards, floor_plan = surroundings._towards, wayfinder.FloorPlan
    monkeypatch.setattr(surroundings, "_towards", lambda *one: handled.append(1) or towards(*one))
    monkeypatch.setattr(
        wayfinder,
        "FloorPlan",
        lambda solids, *rest: handled.append(len(solids)) or floor_plan(solids, *rest),
    )
    counts = []
    for side in (200, 1000):
        (folder := tmp_path / str(side)).mkdir()
        world = {"map": str(map_with_post(folder, side))}
        list(Simulation(Scenario(robots=on_circle(1), duration=2, world=world)).snapshots())
        counts.append(handled[:])
        handled.clear()
    assert counts[0] == counts[1] and sum(counts[0]) > 0
