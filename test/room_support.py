"""Obstacles and maps for tests, and distances that owe nothing to the product's geometry."""

import math

import numpy as np
import yaml
from PIL import Image


def pillar(x, y, radius=0.2, **keys):
    return {"shape": "cylinder", "position": (x, y), "radius": radius, "height": 5.0, **keys}


def block(left, near, right, far, **keys):
    middle, size = ((left + right) / 2, (near + far) / 2), (right - left, far - near)
    return {"shape": "box", "position": middle, "size": size, "height": 5.0, **keys}


def door(x, width, y=0.0, length=6.0):
    return [
        block(x, y + width / 2, x + 0.1, y + length),
        block(x, y - length, x + 0.1, y - width / 2),
    ]


def distance(point, obstacle):
    """Return the level distance from a point to a pillar or a block, m."""
    x, y = (abs(point[axis] - obstacle["position"][axis]) for axis in (0, 1))
    length, width = obstacle.get("size", (0, 0))
    return math.hypot(max(x - length / 2, 0), max(y - width / 2, 0)) - obstacle.get("radius", 0)


def least_clearance(run, obstacles):
    places = [place for snapshot in run.snapshots for place in snapshot.positions.values()]
    return min(distance(place, obstacle) for place in places for obstacle in obstacles)


def write_map(folder, pixels, image="lab.pgm", **keys):
    """Write an image, whose first row is its top, and the YAML file. None leaves a key out."""
    Image.fromarray(np.array(pixels, dtype=np.uint8)).save(folder / image)
    keys = {
        "image": image,
        "resolution": 0.1,
        "origin": [0, 0, 0],
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.196,
    } | keys
    path = folder / "lab.yaml"
    path.write_text(yaml.safe_dump({k: v for k, v in keys.items() if v is not None}))
    return path


def map_with_post(folder, side=80):
    """Return a map with a square post from (1.2, 1.2) to (1.6, 1.6), which is on the circle."""
    cells = np.full((side, side), 254)
    cells[52:56, 52:56] = 0
    cells[100::20, 100::20] = 0
    return write_map(folder, cells[::-1], origin=[-4, -4, 0])
