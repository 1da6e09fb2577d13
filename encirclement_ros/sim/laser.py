"""A Hokuyo URG-04LX, simulated by casting rays in MuJoCo."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Final

import numpy as np
from numpy.typing import NDArray

from encirclement_ros.extras import require
from encirclement_ros.localization.messages import Scan
from encirclement_ros.room import Solid
from encirclement_ros.scenario.rooms import load_room

if TYPE_CHECKING:
    from encirclement_ros.settings.world import Obstacle

BEAMS: Final = 682
ANGLE_INCREMENT: Final = math.tau / 1024
ANGLE_MIN: Final = (44 - 384) * ANGLE_INCREMENT
"""The valid steps are 44 to 725, and step 384 points straight ahead."""
PERIOD: Final = 0.1
RANGE_MIN: Final = 0.02
RANGE_MAX: Final = 5.6
RATED_RANGE: Final = 4.095
RESOLUTION: Final = 0.001
HEIGHT: Final = 0.1
"""Of the beams above the ground, m. They pass over anything lower."""

_STEP: Final = np.array(RESOLUTION)
_WEAK_ECHO: Final = 0.001
_ERROR_CODES: Final = [code / 1000 for code in (1, 2, 7, 8, 9, 18, 19)]
"""urg_node passes the scanner's error codes on as if they were millimetres."""
_ERROR_RATE: Final = 0.005
_MIXED_ECHO_RATE: Final = 0.2
"""How often a beam that grazes an edge reports a range between the two surfaces."""
_PARKED = (0.0, 0.0, -10.0)
_SLACK: Final = 2.0
"""How far a body may go, m, before the scene is built anew round it."""


class LaserScene:
    """What the beams can hit: the obstacles, and each body as an upright cylinder.

    It holds only geometry, which is posed from the plant before each scan. Leaving out wheels,
    casters and the ground makes a scan several times quicker, and so does leaving out what stands
    far away, however large the map.
    """

    def __init__(
        self, radii: dict[str, float], obstacles: Sequence[Obstacle], map_file: str | None = None
    ) -> None:
        self._mujoco = require("mujoco")
        self._radii, self._room = radii, load_room(obstacles, map_file)
        self._names = list(radii)
        self._built_for: dict[str, complex] = {}
        angles = ANGLE_MIN + ANGLE_INCREMENT * np.arange(BEAMS)
        self._fan = np.column_stack([np.cos(angles), np.sin(angles)])
        self._hits = np.zeros(BEAMS, dtype=np.int32)

    def place(self, positions: dict[str, complex]) -> None:
        """Move the bodies to these world positions. Those not named are absent."""
        if any(abs(at - self._built_for.get(n, math.inf)) > _SLACK for n, at in positions.items()):
            self._build(positions)
        self._data.mocap_pos[:] = [
            (positions[name].real, positions[name].imag, HEIGHT) if name in positions else _PARKED
            for name in self._names
        ]
        self._mujoco.mj_kinematics(self._model, self._data)

    def _build(self, positions: dict[str, complex]) -> None:
        self._built_for, room = positions, self._room
        near = [
            room.indices_near(at.real, at.imag, RANGE_MAX + _SLACK) for at in positions.values()
        ]
        bodies = [
            f'<body mocap="true"><geom type="cylinder" size="{radius} {HEIGHT}"/></body>'
            for radius in self._radii.values()
        ]
        # With a body to each obstacle, MuJoCo skips it for the rays that point elsewhere.
        solids = room.solids[np.unique(np.concatenate(near))].tolist()
        bodies += [f"<body>{_geom(Solid(*solid))}</body>" for solid in solids]
        self._model = self._mujoco.MjModel.from_xml_string(
            f'<mujoco><compiler angle="radian"/><worldbody>{"".join(bodies)}</worldbody></mujoco>'
        )
        self._data = self._mujoco.MjData(self._model)

    def cast(
        self, name: str, origin: complex, yaw: float, upside_down: bool = False
    ) -> NDArray[np.float64]:
        """Return the exact range of each beam of this body's scanner, m; -1 where none hits."""
        cosine, sine, side = math.cos(yaw), math.sin(yaw), -1.0 if upside_down else 1.0
        turn = np.array([cosine, sine, 0.0, -side * sine, side * cosine, 0.0]).reshape(2, 3)
        ranges = np.empty(BEAMS)
        self._mujoco.mj_multiRay(
            self._model,
            self._data,
            np.array((origin.real, origin.imag, HEIGHT)),
            self._fan.dot(turn).ravel(),
            None,  # Every group of geoms,
            True,  # and those that stand still,
            self._names.index(name) + 1,  # except the scanner's own body.
            self._hits,
            ranges,
            None,
            BEAMS,
            RANGE_MAX,
        )
        return ranges


def measure(
    stamp: float,
    exact: NDArray[np.float64],
    range_noise: float,
    random: np.random.Generator,
    no_echo: float = math.inf,
) -> Scan:
    """Return exact ranges as urg_node would publish them: noisy, rounded, and with error codes."""
    exact = exact.copy()
    exact[np.signbit(exact)] = 2 * RANGE_MAX
    ranges = random.normal(0.0, range_noise, BEAMS)
    ranges *= np.maximum(exact, 1.0)
    ranges += exact
    chance = random.random(BEAMS)
    grazing = (np.abs(exact[1:] - exact[:-1]) > 0.1) & (chance[1:] < _MIXED_ECHO_RATE)
    for beam in grazing.nonzero()[0].tolist():
        here, beside = exact.item(beam), exact.item(beam + 1)
        if max(here, beside) < RANGE_MAX:
            ranges[beam] += (beside - here) * chance.item(beam + 1) / _MIXED_ECHO_RATE
    ranges = np.rint(ranges / _STEP) * _STEP
    if len(far := (exact > RATED_RANGE).nonzero()[0]):
        # Past the rated range, echoes fade until none is left at the largest range reported.
        beyond = exact[far]
        ranges[far[beyond > RATED_RANGE + chance[far] * (RANGE_MAX - RATED_RANGE)]] = _WEAK_ECHO
        ranges[far[beyond > RANGE_MAX]] = no_echo
    for beam in (chance > 1.0 - _ERROR_RATE).nonzero()[0].tolist():
        ranges[beam] = _ERROR_CODES[beam % len(_ERROR_CODES)]
    return Scan(stamp, ANGLE_MIN, ANGLE_INCREMENT, RANGE_MIN, RANGE_MAX, ranges)


def _geom(solid: Solid) -> str:
    half_height = min(solid.top, 1.0) / 2
    if solid.radius:
        shape = f'type="cylinder" size="{solid.radius} {half_height}"'
    else:
        shape = f'type="box" size="{solid.half_length} {solid.half_width} {half_height}"'
    return f'<geom {shape} pos="{solid.x} {solid.y} {half_height}" euler="0 0 {solid.yaw}"/>'
