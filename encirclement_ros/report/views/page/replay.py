"""What replay.js is given of a run."""

from __future__ import annotations

from typing import Any

import numpy as np

from encirclement_ros.report.judge.judge import Judge
from encirclement_ros.report.judge.summary import Summary
from encirclement_ros.report.views.incidents import Incident, spells_dead
from encirclement_ros.report.views.room import RoomDrawing
from encirclement_ros.report.views.series import Array, Series, spread

_REPLAY_ROBOT_FRAMES = 50_000
_EXACT_INCIDENTS = 10
"""So many keep their own frames when a large team's are thinned."""


def _headings(yaws: Array, has_nose: bool) -> list[float] | None:
    """Return a robot's yaw in each frame, or None if it is unknown or that of a point at rest."""
    known = yaws[~np.isnan(yaws)]
    if not known.size or not (has_nose or np.ptp(known) > 0.01):
        return None
    return [round(yaw, 2) for yaw in np.nan_to_num(yaws).tolist()]


def _sight(blind: frozenset[str] | None, names: list[str]) -> str:
    return "" if blind is None else "".join("0" if name in blind else "1" for name in names)


def _place(place: Array) -> list[float] | None:
    return place.round(3).tolist() if np.isfinite(place).all() else None


def _rings(series: Series, rows: list[int]) -> dict[str, Any]:
    """Return each arrangement of the rings once, and which holds in each frame."""
    first_rows: dict[object, int] = {}
    for row in rows:
        first_rows.setdefault(series.rings[row], row)
    numbers = {rings: number for number, rings in enumerate(first_rows)}
    layouts = [
        {
            "rings": [[r.name, r.radius, r.height, r.angular_speed] for r in series.rings[row]],
            "ringOf": series.ring_indices(row),
        }
        for row in first_rows.values()
    ]
    return {"layouts": layouts, "layout": [numbers[series.rings[row]] for row in rows]}


def replay_data(
    series: Series, judge: Judge, summary: Summary, room: RoomDrawing, marks: list[Incident]
) -> dict[str, Any]:
    most = max(_REPLAY_ROBOT_FRAMES // max(len(series.names), 1), 40)
    faults, dead = [mark for mark in marks if mark.is_fault], spells_dead(judge.context, summary)
    exact = np.searchsorted(series.time, [fault.time for fault in faults[:_EXACT_INCIDENTS]])
    rows = np.union1d(spread(len(series.time), most), exact[exact < len(series.time)])
    formed = summary.final.end - 0.1 if summary.final else summary.duration
    bodies = [judge.context.body(name) for name in series.names]
    sensors, (low, high) = judge.context.sensors, series.bounds()
    # Whole millimetres from the target are short in JSON wherever the run takes place.
    offsets = np.round((series.positions[rows] - series.target[rows, None]) * 1e3)
    states = np.where(np.isnan(offsets[:, :, 0]), 0, 1 + series.encircling[rows])
    least = series.least_distance[rows].round(4).tolist()
    return {
        "robots": [
            {
                "name": name,
                "colour": colour,
                "flies": body.traits.flies,
                "onGround": body.traits.on_ground,
                "r": body.safety_radius,
                "yaw": _headings(yaws, body.traits.rigid_body),
                "gimbal": name in sensors and sensors[name].gimbal,
                "dead": dead.get(name, []),
            }
            for name, colour, body, yaws in zip(
                series.names, series.colours, bodies, series.yaws[rows].T, strict=True
            )
        ],
        "time": series.time[rows].round(3).tolist(),
        "offsets": np.nan_to_num(offsets).astype(np.int64).reshape(len(rows), -1).tolist(),
        "states": ["".join(map(str, row)) for row in states.tolist()],
        "sight": [_sight(series.blind[row], series.names) for row in rows],
        "target": series.target[rows].round(3).tolist(),
        "normal": series.axes[rows, 2].round(4).tolist(),
        "radius": series.radius[rows].round(4).tolist(),
        "speed": series.angular_speed[rows].round(6).tolist(),
        **_rings(series, rows.tolist()),
        "least": [None if np.isnan(distance) else distance for distance in least],
        "low": low.round(3).tolist(),
        "high": high.round(3).tolist(),
        "prisms": [[p.outline.round(3).tolist(), round(p.top, 3), p.name] for p in room.prisms],
        "walkers": [
            walker._asdict() | {"path": [_place(place) for place in walker.path[rows]]}
            for walker in room.walkers
        ],
        "fence": [] if room.fence is None else room.fence.round(3).tolist(),
        "held": [
            [time, [[name, np.round(outline, 3).tolist()] for name, outline in spaces]]
            for time, spaces in judge.held
        ],
        "stages": [[stage.start, stage.cause] for stage in summary.stages],
        "faults": [fault._asdict() for fault in faults],
        "opensAt": faults[0].time if faults else formed,
        "longestStep": float(np.diff(series.time[rows]).max(initial=0.0)),
    }
