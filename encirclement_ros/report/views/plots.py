"""The paper's plots, as SVG."""

from __future__ import annotations

import io
import itertools
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from encirclement_ros.report.judge.summary import Summary
from encirclement_ros.report.views import palette
from encirclement_ros.report.views.incidents import Incident
from encirclement_ros.report.views.room import RoomDrawing
from encirclement_ros.report.views.series import Array, Series, spread

MOST_LINES = 20
"""A larger team is drawn as the band that holds all its robots."""
_MOST_PAIRED = 10
_MOST_MARKERS = 200
_PATH_POINT = re.compile(r"^(L -?\d+\.\d)\d*( -?\d+\.\d)\d* $", re.MULTILINE)
_STYLE: Any = {
    "axes.edgecolor": "#94a3b8",
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.labelcolor": palette.MUTED,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 9,
    "grid.color": palette.GRID,
    "lines.linewidth": 1.2,
    "path.simplify_threshold": 0.25,
    "svg.fonttype": "none",
    "svg.hashsalt": "encirclement",
    "text.parse_math": False,
    "xtick.color": palette.MUTED,
    "ytick.color": palette.MUTED,
}


class Plot(NamedTuple):
    title: str
    remark: str
    svg: str


def draw(
    series: Series, summary: Summary, limit: float, room: RoomDrawing, faults: Sequence[Incident]
) -> dict[str, list[Plot]]:
    """Return the plots by section. `limit` is 2r, m, and the faults are in order of time."""
    with matplotlib.style.context(["default", _STYLE]):

        def against_time(unit: str) -> Axes:
            axes = _against_time(series, summary, unit)
            for first in faults[:1]:
                axes.axvline(first.time, color=palette.TROUBLE, lw=1, alpha=0.7, clip_on=False)
            return axes

        return {
            "signals": [_signal(against_time, series, index) for index in range(4)],
            "spacing": [
                _distances(against_time("m"), series, summary, limit),
                _relative_phase(against_time("degrees"), series),
            ],
            "paths": [
                _projection(series, faults, 0, 1, room),
                _projection(series, faults, 0, 2),
                _projection(series, faults, 1, 2),
            ],
        }


def _signal(against_time: Callable[[str], Axes], series: Series, index: int) -> Plot:
    title, remark, unit = (
        ("Radius error", "distance from the axis, less the radius", "m"),
        ("Phase error", "from midway between the two neighbours", "rad"),
        ("Angular speed error", "less the speed asked for", "rad/s"),
        ("Height error", "distance from the plane", "m"),
    )[index]
    axes = against_time(unit)
    _each_robot(axes, series, series.signals[:, :, index])
    least_span = 0.01
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, -least_span / 2), max(high, least_span / 2))
    return Plot(title, remark, _svg(axes))


def _relative_phase(axes: Axes, series: Series) -> Plot:
    if series.names:
        phases = np.degrees(series.signals[:, :, 4])
        relative = np.full_like(phases, np.nan)
        rings = np.array([series.ring_indices(row) for row in range(len(phases))])
        for ring in range(rings.max() + 1):
            members = series.encircling & (rings == ring)
            first = phases[np.arange(len(phases)), members.argmax(axis=1)]
            relative = np.where(members, (phases - first[:, None]) % 360, relative)
        for column in spread(len(series.names), MOST_LINES):
            wraps = np.flatnonzero(np.abs(np.diff(relative[:, column])) > 180) + 1
            time, values = _broken(series.time, wraps), _broken(relative[:, column], wraps)
            axes.plot(time, values, color=series.colours[column])
    axes.set(ylim=(-12, 372), yticks=range(0, 361, 60))
    return Plot("Phase", "ahead of the first robot in its ring", _svg(axes))


def _distances(axes: Axes, series: Series, summary: Summary, limit: float) -> Plot:
    paired = len(series.names) <= _MOST_PAIRED
    if paired:
        rows = spread(len(series.time), 1000)
        for first, second in itertools.combinations(series.positions[rows].swapaxes(0, 1), 2):
            distance = np.linalg.norm(first - second, axis=1)
            axes.plot(series.time[rows], distance, color="#b6c2d2", linewidth=0.7)
    axes.plot(series.time, series.least_distance, color=palette.INK, linewidth=1.5)
    axes.axhspan(0, limit, color=palette.TROUBLE, alpha=0.08, linewidth=0)
    axes.axhline(limit, color=palette.TROUBLE, linewidth=1, linestyle="--")
    at_right = axes.get_yaxis_transform()
    axes.text(1.005, limit, "2r", color=palette.TROUBLE, transform=at_right, va="center")
    for collision in summary.collisions:
        if collision.distance is not None:
            axes.plot(collision.time, collision.distance, "x", color=palette.TROUBLE, mew=2)
    axes.set_ylim(0, max(axes.get_ylim()[1], 1.5 * limit))
    remark = "every pair, the least in black" if paired else "the least of any pair"
    return Plot("Distances", remark, _svg(axes))


def _projection(
    series: Series,
    faults: Sequence[Incident],
    across: int,
    up: int,
    room: RoomDrawing | None = None,
) -> Plot:
    axes = Figure(figsize=(3.7, 3.4)).add_axes((0.18, 0.13, 0.79, 0.84))
    shown = [across, up]
    if room is not None:
        _floor_plan(axes, room)
    middle = int(np.searchsorted(series.time, (series.time[0] + series.time[-1]) / 2))
    leaps = series.leaps
    blamed = [series.names.index(name) for first in faults[:1] for name in first.robots]
    for column in sorted({*spread(len(series.names), MOST_LINES), *blamed[:MOST_LINES]}):
        path, colour = series.positions[:, column, shown], series.colours[column]
        early = _broken(path[: middle + 1], leaps[leaps <= middle])
        axes.plot(*early.T, color=colour, linewidth=0.7, linestyle=(0, (4, 2)), alpha=0.6)
        axes.plot(*_broken(path[middle:], leaps[leaps > middle] - middle).T, color=colour, lw=0.9)
    axes.plot(*series.target[:, shown].T, color=palette.TARGET, linewidth=1.2)
    axes.plot(*series.target[-1, shown], "*", color=palette.TARGET, markersize=10)
    marked = spread(len(series.names), _MOST_MARKERS)
    size = 5 if len(marked) <= MOST_LINES else 2
    for row, marker, fill in ((0, "s", "white"), (middle, "o", "#94a3b8"), (-1, "D", palette.INK)):
        points = series.positions[row][marked][:, shown].T
        axes.plot(*points, marker, mfc=fill, mec=palette.INK, mew=size / 6, markersize=size)
    if places := [fault.position for fault in faults if fault.position is not None]:
        look: Any = {"color": palette.TROUBLE, "mec": "white", "gid": f"faults-{across}{up}"}
        axes.plot(*np.array(places)[:, shown].T, "X", markersize=11, **look)
    axes.set(xlabel=f"{'xyz'[across]} (m)", ylabel=f"{'xyz'[up]} (m)")
    # Limits set by hand keep the scale equal, also when the run is flat in this view.
    low, high = (corner[shown] for corner in series.bounds())
    centre, half = (low + high) / 2, 0.54 * max(*(high - low), 0.1)
    box = axes.get_window_extent()
    half_width = half * box.width / box.height
    axes.set_xlim(centre[0] - half_width, centre[0] + half_width)
    axes.set_ylim(centre[1] - half, centre[1] + half)
    axes.locator_params(nbins=6)
    remark = "from above" if up == 1 else "from the side"
    return Plot(f"{'XYZ'[across]}{'XYZ'[up]}", remark, _svg(axes))


def _floor_plan(axes: Axes, room: RoomDrawing) -> None:
    if room.prisms:
        outlines = [prism.outline for prism in room.prisms]
        axes.add_collection(PolyCollection(outlines, color=palette.OBSTACLE, lw=0.4, gid="room"))
    for walker in room.walkers:
        axes.plot(*walker.path.T, color=palette.WALKER, linewidth=1.2, linestyle=":")
        axes.add_patch(Circle(walker.path[-1], walker.radius, color=palette.WALKER, alpha=0.6))
    if room.fence is not None:
        axes.plot(*room.fence.T, color=palette.WALKER, linewidth=1, linestyle="-.")


def _against_time(series: Series, summary: Summary, unit: str) -> Axes:
    axes = Figure(figsize=(5.7, 2.5)).add_axes((0.155, 0.2, 0.8, 0.71))
    start, end = series.time[0], max(series.time[-1], series.time[0] + 0.1)
    axes.set(xlabel="time (s)", ylabel=unit, xlim=(start, end))
    axes.locator_params(axis="y", nbins=6)
    # Clear of the numbers also on a phone, where the page enlarges the texts.
    axes.yaxis.set_label_coords(-0.14, 0.5)
    axes.xaxis.set_label_coords(0.5, -0.17)
    if 1 < len(summary.stages) <= 30:
        on_top = axes.get_xaxis_transform()
        for number, stage in enumerate(summary.stages, start=1):
            if number > 1:
                axes.axvline(stage.start, color=palette.MUTED, linewidth=0.8, linestyle=":")
            if stage.end - stage.start > 0.02 * (end - start):
                middle = (stage.start + stage.end) / 2
                axes.text(middle, 1.02, str(number), transform=on_top, ha="center", color="#94a3b8")
    return axes


def _each_robot(axes: Axes, series: Series, values: Array) -> None:
    if len(series.names) <= MOST_LINES:
        for column, colour in enumerate(series.colours):
            axes.plot(series.time, values[:, column], color=colour)
        return
    low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    axes.fill_between(series.time, low, high, color=series.colours[0], alpha=0.2, linewidth=0)
    axes.plot(series.time, low, series.time, high, color=series.colours[0])


def _broken(values: Array, before: Any) -> Array:
    """Return the values with a NaN, which lifts the pen, before each of the given rows."""
    return np.insert(values, before, np.nan, axis=0)


def _svg(axes: Axes) -> str:
    text = io.StringIO()
    figure: Any = axes.figure
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    figure.savefig(text, format="svg", metadata=no_metadata, transparent=True)
    svg = text.getvalue()
    # A tenth of a point is finer than a screen, and halves the page.
    return _PATH_POINT.sub(r"\1\2", svg[svg.index("<svg") :])
