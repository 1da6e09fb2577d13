"""A sweep's figures, plotted against the first key that it varies."""

from __future__ import annotations

import io
import math
import statistics
import textwrap
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from encirclement_ros.report.views import palette
from encirclement_ros.sweep.grid import Grid, Run
from encirclement_ros.sweep.ranking import median
from encirclement_ros.sweep.results import Result


class _Panel(NamedTuple):
    title: str
    figure: Callable[[Result], float | None]
    least_top: float
    """The axis reaches at least this far, so that rounding noise lies flat."""
    missing: str = "none"
    """What the row of runs without this figure is called."""


_PASSED = _Panel("runs that pass (%)", lambda result: 100.0 * (result.verdict == "pass"), 100.0)
_DISTANCE = _Panel("least distance (m)", lambda result: result.least_distance, 0.1)
_PANELS = (
    _PASSED,
    _Panel("settling time (s)", lambda result: result.settling_time, 1.0, "never"),
    _DISTANCE,
    _Panel("radius error (m)", lambda result: result.radius_error, 0.01),
    _Panel("gap error (fraction)", lambda result: result.gap_error, 0.01),
    _Panel("speed error (rad/s)", lambda result: result.speed_error, 0.01),
)
_MOST_LINES = 30
_MISSING_AT = 1.15
"""As a share of the highest figure in the panel."""
_LEGEND_WIDTH = 170
"""Characters."""

_Line = dict[float, list[Result]]
"""The results at each place on the x axis."""


def draw(grid: Grid, results: Mapping[Run, Result]) -> bytes:
    """Return `figure_of` as a PNG."""
    image = io.BytesIO()
    # A dollar sign in a user's text is not mathematics.
    with matplotlib.rc_context({"text.parse_math": False}):
        figure_of(grid, results).savefig(image, format="png", dpi=110)
    return image.getvalue()


def figure_of(grid: Grid, results: Mapping[Run, Result]) -> Figure:
    """Draw a dot for each run, and a line for each combination of the other keys."""
    places, parted = _places(grid), _parted_keys(grid)
    lines: dict[str, _Line] = defaultdict(lambda: defaultdict(list))
    for run, result in sorted(results.items()):
        values, settings = grid.cases[run.case].values, grid.settings(run.case)
        label = textwrap.fill(", ".join(settings[1:parted]), _LEGEND_WIDTH)
        lines[label][places[values[0]] if values else run.seed].append(result)

    columns = max(_LEGEND_WIDTH // (max(map(len, lines)) + 6), 1)
    rows = sum(1 + label.count("\n") for label in lines if label) / columns
    heights = [7.0, 0.2 * math.ceil(rows) + 0.15]
    figure = Figure(figsize=(12, sum(heights)), layout="constrained")
    panels, foot = figure.subfigures(2, squeeze=False, height_ratios=heights)[:, 0]
    for axes, panel in zip(panels.subplots(2, 3, sharex=True).flat, _PANELS, strict=True):
        _draw_panel(axes, panel, lines, _limits(grid) if panel is _DISTANCE else [])
        _label_x(axes, grid, places)
    pooled = ", ".join(axis.key for axis in grid.axes[parted:])
    title = f"{grid.name}: {len(results)} runs (dots), and their medians (lines)"
    panels.suptitle(title + f"\nEach line covers all values of {pooled}" * bool(pooled))
    if parted > 1:
        handles = figure.axes[0].lines[: len(lines)]
        foot.legend(handles, list(lines), loc="center", ncol=columns, fontsize="small")
    return figure


def _parted_keys(grid: Grid) -> int:
    """Return how many keys, from the first, are told apart. More lines could not be read."""
    counts, parted = [len(axis.values) for axis in grid.axes], len(grid.axes)
    while math.prod(counts[1:parted]) > _MOST_LINES:
        parted -= 1
    return parted


def _places(grid: Grid) -> dict[str, float]:
    values = grid.axes[0].values if grid.axes else ()
    try:
        return {value: float(value) for value in values}
    except ValueError:
        return {value: index for index, value in enumerate(values)}


def _limits(grid: Grid) -> list[float]:
    """Return each 2r, m, in order. In a mixed team it is that of the two largest robots."""
    teams = ([s.safety_radius for s in case.scenario.setups().values()] for case in grid.cases)
    return sorted({sum(sorted(radii)[-2:]) for radii in teams if len(radii) > 1})


def _draw_panel(axes: Axes, panel: _Panel, lines: dict[str, _Line], limits: list[float]) -> None:
    figures = [panel.figure(r) for line in lines.values() for rs in line.values() for r in rs]
    top = max([panel.least_top, *limits, *filter(None, figures)])
    colours = palette.colours_of(map(str, range(len(lines)))).values()
    for index, (line, colour) in enumerate(zip(lines.values(), colours, strict=True)):
        # Side by side, or the last line's crosses would hide all the others.
        missing_at = top * (_MISSING_AT + 0.1 * ((index + 0.5) / len(lines) - 0.5))
        _draw_line(axes, panel, line, colour, missing_at)
    for limit in limits:
        axes.axhline(limit, color=palette.TROUBLE, linewidth=1, linestyle="--")
    for limit in limits[-1:]:
        at_right = axes.get_yaxis_transform()
        axes.text(1.01, limit, "2r", color=palette.TROUBLE, transform=at_right, va="center")
    axes.set_title(panel.title)
    axes.grid(alpha=0.3)
    axes.set_ylim(-0.05 * top, 1.05 * top)
    if None in figures:
        ticks = {tick: f"{tick:g}" for tick in axes.get_yticks() if 0.0 <= tick <= 1.05 * top}
        ticks[_MISSING_AT * top] = panel.missing
        axes.set_yticks(list(ticks), list(ticks.values()))
        axes.axhspan(1.07 * top, 1.23 * top, color=palette.TROUBLE, alpha=0.08, linewidth=0)
        axes.set_ylim(top=1.23 * top)


def _draw_line(axes: Axes, panel: _Panel, line: _Line, colour: str, missing_at: float) -> None:
    samples = {place: list(map(panel.figure, results)) for place, results in sorted(line.items())}
    if panel is _PASSED:
        shares = [statistics.fmean(value or 0.0 for value in each) for each in samples.values()]
        axes.plot(list(samples), shares, marker="o", markersize=4, color=colour)
        return
    medians = [min(median(each), missing_at) for each in samples.values()]
    axes.plot(list(samples), medians, marker="_", markersize=12, color=colour)
    dots = [(place, value) for place, each in samples.items() for value in each]
    known = [(place, value) for place, value in dots if value is not None]
    axes.scatter([x for x, _ in known], [y for _, y in known], s=14, alpha=0.5, color=colour)
    if missing := [place for place, value in dots if value is None]:
        axes.scatter(missing, [missing_at] * len(missing), s=24, marker="x", color=colour)


def _label_x(axes: Axes, grid: Grid, places: dict[str, float]) -> None:
    if axes.get_subplotspec().is_last_row():  # type: ignore[union-attr]
        axes.set_xlabel(grid.axes[0].key if grid.axes else "seed")
    if not places:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    elif len(places) <= 8 or not all(text[-1].isdigit() for text in places):
        axes.set_xticks(list(places.values()), list(places))
        if sum(map(len, places)) > 30:
            axes.tick_params(axis="x", labelrotation=45)
