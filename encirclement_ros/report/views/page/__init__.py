"""report.html: one file that needs no network."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from encirclement_ros.report.judge import stages
from encirclement_ros.report.judge.judge import Judge
from encirclement_ros.report.judge.summary import Summary, describe
from encirclement_ros.report.views import plots
from encirclement_ros.report.views.room import RoomDrawing
from encirclement_ros.report.views.series import Array, Series, spread

_REPLAY_ROBOT_FRAMES = 50_000


def render(judge: Judge, summary: Summary, title: str) -> str:
    """Return the page. The judge must have kept its history."""
    assert judge.history is not None
    frames = judge.history.frames()
    series = Series.of(frames) if frames else None
    room = RoomDrawing.of(judge.context, series) if series else RoomDrawing([], [], None)
    limit = summary.least_distance_limit or 2 * judge.context.body("").safety_radius
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters.update(
        metres=stages.length, percent=stages.percent, turn_rate=stages.turn_rate
    )
    names = series.names if series else []
    return environment.get_template("report.html").render(
        # A folder's name need not be valid UTF-8.
        title=title.encode(errors="replace").decode(),
        summary=summary,
        team=_team(judge, names),
        facts=judge.context.facts,
        events=_events(judge, summary),
        omitted_notes=judge.note_count - len(judge.notes),
        legend=list(zip(names, series.colours, strict=True)) if series else [],
        banded=len(names) > plots.MOST_LINES,
        plots=plots.draw(series, summary, limit, room) if series else None,
        replay=_replay(series, judge, summary, room) if series else None,
    )


def _team(judge: Judge, names: list[str]) -> str:
    counts = Counter(judge.context.body(name).traits.label for name in names)
    return ", ".join(
        f"{count} {label}{'s' if count > 1 else ''}" for label, count in counts.items()
    )


def _events(judge: Judge, summary: Summary) -> list[tuple[float, str, str]]:
    """Return (time, kind, text). Robots that say the same at the same time share a line."""
    said: dict[tuple[float, str], list[str]] = {}
    for note in judge.notes:
        said.setdefault((round(note.time, 1), note.text), []).append(note.robot)
    script = [scripted for scripted in judge.context.script if scripted.time <= summary.duration]
    events = [(scripted.time, "event", scripted.text) for scripted in script[: stages.LISTED]]
    events += [(time, "note", f"{', '.join(who)}: {text}") for (time, text), who in said.items()]
    for kind, found in (("collision", summary.collisions), ("close start", summary.close_starts)):
        events += [(each.time, kind, describe(each)) for each in found]
    return sorted(events)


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


def _replay(series: Series, judge: Judge, summary: Summary, room: RoomDrawing) -> dict[str, Any]:
    most = max(_REPLAY_ROBOT_FRAMES // max(len(series.names), 1), 40)
    rows = spread(len(series.time), most)
    bodies = [judge.context.body(name) for name in series.names]
    low, high = series.bounds()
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
        "prisms": [[prism.outline.round(3).tolist(), round(prism.top, 3)] for prism in room.prisms],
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
        "opensAt": summary.final.end - 0.1 if summary.final else summary.duration,
        "longestStep": float(np.diff(series.time[rows]).max(initial=0.0)),
    }
