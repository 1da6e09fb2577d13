"""A sweep's figures, plotted against the first key that it varies."""

from __future__ import annotations

import io
import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Mapping

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from encirclement_ros.sweep.grid import Grid, Run
from encirclement_ros.sweep.results import Result

_PASSED = "runs that pass (%)"
_PANELS: dict[str, Callable[[Result], float | None]] = {
    _PASSED: lambda result: 100.0 * (result.verdict == "pass"),
    "settling time (s)": lambda result: result.settling_time,
    "least distance (m)": lambda result: result.least_distance,
    "radius error (m)": lambda result: result.radius_error,
    "gap error (fraction)": lambda result: result.gap_error,
    "speed error (rad/s)": lambda result: result.speed_error,
}
_MAX_LEGEND_ENTRIES = 12

_Series = dict[float, list[Result]]
"""The results at each place on the x axis."""


def draw(grid: Grid, results: Mapping[Run, Result]) -> bytes:
    """Return a PNG: a dot for each run, and a line for each combination of the other keys."""
    places = _places(grid)
    series: dict[str, _Series] = defaultdict(lambda: defaultdict(list))
    for run, result in sorted(results.items()):
        values = grid.cases[run.case].values
        label = ", ".join(f"{a.key}={v}" for a, v in zip(grid.axes[1:], values[1:], strict=True))
        series[label][places[values[0]] if values else run.seed].append(result)

    # A dollar sign in a user's text is not mathematics.
    with matplotlib.rc_context({"text.parse_math": False}):
        figure = Figure(figsize=(12, 7), layout="constrained")
        panels = figure.subplots(2, 3, sharex=True).flatten()
        for panel, title in zip(panels, _PANELS, strict=True):
            for index, (label, points) in enumerate(series.items()):
                _draw_series(panel, title, points, label, f"C{index}")
            _label(panel, title, grid, places)
        figure.suptitle(f"{grid.name}: {len(results)} runs (dots), and their medians (lines)")
        if len(grid.axes) > 1 and len(series) <= _MAX_LEGEND_ENTRIES:
            panels[0].legend(fontsize="small")
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=110)
    return image.getvalue()


def _places(grid: Grid) -> dict[str, float]:
    values = grid.axes[0].values if grid.axes else ()
    try:
        return {value: float(value) for value in values}
    except ValueError:
        return {value: index for index, value in enumerate(values)}


def _draw_series(panel: Axes, title: str, points: _Series, label: str, color: str) -> None:
    samples = {
        place: [value for value in map(_PANELS[title], results) if value is not None]
        for place, results in sorted(points.items())
    }
    middle = statistics.fmean if title == _PASSED else statistics.median
    line = [middle(values) if values else math.nan for values in samples.values()]
    panel.plot(list(samples), line, marker="_", markersize=12, color=color, label=label)
    if title != _PASSED:
        dots = [(place, value) for place, values in samples.items() for value in values]
        panel.scatter([x for x, _ in dots], [y for _, y in dots], s=14, alpha=0.5, color=color)


def _label(panel: Axes, title: str, grid: Grid, places: dict[str, float]) -> None:
    panel.set_title(title)
    panel.grid(alpha=0.3)
    top = 100.0 if title == _PASSED else max(panel.dataLim.y1, 1e-6)
    panel.set_ylim(-0.05 * top, 1.05 * top)
    if panel.get_subplotspec().is_last_row():  # type: ignore[union-attr]
        panel.set_xlabel(grid.axes[0].key if grid.axes else "seed")
    if not places:
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    elif len(places) <= 8 or not all(text[-1].isdigit() for text in places):
        panel.set_xticks(list(places.values()), list(places))
