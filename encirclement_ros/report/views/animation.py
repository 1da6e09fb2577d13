"""A run as an animated GIF."""

from __future__ import annotations

import io
import math
from typing import Any

import numpy as np
from matplotlib import font_manager
from PIL import Image, ImageDraw, ImageFont
from transforms3d.euler import euler2mat

from encirclement_ros.report.judge.context import Footprint, RunContext
from encirclement_ros.report.judge.judge import Judge
from encirclement_ros.report.views import palette
from encirclement_ros.report.views.room import RoomDrawing
from encirclement_ros.report.views.series import Array, Series

_WIDTH, _HEIGHT = 640, 360
_OVERSAMPLING = 2
"""Pillow draws no smooth edges, so each picture is drawn larger and then shrunk."""
_PICTURE_TIME = 0.07
_MOST_PICTURES = 220
_MOST_LABELLED = 20
_UP = np.array([0.0, 0.0, 1.0])
_ANGLES = np.linspace(0.0, 2 * np.pi, 25)
_LEVEL_CIRCLE = np.stack([np.cos(_ANGLES), np.sin(_ANGLES), np.zeros_like(_ANGLES)], axis=1)


def animate(judge: Judge) -> bytes:
    """Return a GIF of about 15 s: the whole run, or its opening if it has too many laps."""
    assert judge.history is not None
    series = Series.of(judge.history.frames())
    rows = _rows_to_show(series)
    painter = _Painter(series, judge.context, rows)
    # One palette for all pictures lets the GIF store only the pixels that change.
    samples = map(painter.picture, rows[:: max(len(rows) // 4, 1)])
    sheet = Image.fromarray(np.vstack([np.asarray(sample) for sample in samples]))
    colours = sheet.quantize(255, method=Image.Quantize.MAXCOVERAGE, kmeans=100)
    pictures = map(painter.picture, rows)
    first, *rest = (each.quantize(palette=colours, dither=Image.Dither.NONE) for each in pictures)
    gif = io.BytesIO()
    first.save(gif, "GIF", save_all=True, append_images=rest, duration=_PICTURE_TIME * 1e3, loop=0)
    return gif.getvalue()


def _rows_to_show(series: Series) -> list[int]:
    end = series.time[series.leaps[0] - 1] if len(series.leaps) else series.time[-1]
    # Past a third of a radian a picture, the eye loses track of which robot is which.
    fastest = max(np.abs(series.angular_speed).max(), 1e-9)
    step = 0.1 * math.ceil(
        min((end - series.time[0]) / _MOST_PICTURES, 0.33 / fastest) / 0.1 + 1e-9
    )
    times = (series.time[0] + step * np.arange(_MOST_PICTURES)).clip(max=end)
    return np.unique(np.searchsorted(series.time, times - 1e-3)).tolist()


class _Painter:
    def __init__(self, series: Series, context: RunContext, rows: list[int]) -> None:
        self._series = series
        self._bodies = [context.body(name) for name in series.names]
        font = font_manager.findfont("DejaVu Sans")
        self._font = ImageFont.truetype(str(font), 12 * _OVERSAMPLING)
        self._pen: Any = None

        robots = series.positions[rows].reshape(-1, 3)
        circles = [circle[::6] for row in rows for circle in series.circles(row)]
        points = np.vstack([robots[~np.isnan(robots[:, 0])], *circles])
        lowest = points[:, 2].min()
        self._floor = lowest if lowest > 3 * series.radius.max() else min(lowest, 0.0)
        points = np.vstack([points, self._on_floor(points)])
        wheeled = all(body.traits.on_ground for body in self._bodies)
        yaw, pitch = -1.15, 0.85 if wheeled else 0.48
        # The camera looks along its own -x axis; the picture's y axis points down.
        _, right, up = euler2mat(0.0, -pitch, yaw).T
        self._view = np.stack([right, -up], axis=1)
        self._ahead = -euler2mat(0.0, 0.0, yaw)[:, 0]
        flat = points @ self._view
        low, high = flat.min(axis=0), flat.max(axis=0)
        self._size = np.array([_WIDTH, _HEIGHT]) * _OVERSAMPLING
        self._scale = 0.84 * (self._size / np.maximum(high - low, 1e-3)).min()
        self._origin = self._size * (0.5, 0.52) - self._scale * (low + high) / 2
        self._room = RoomDrawing.of(context, series)
        self._background = self._grid(points)
        self._pen = ImageDraw.Draw(self._background, "RGBA")
        for outline, top, _ in self._room.prisms:
            self._prism(outline, top, palette.OBSTACLE)

    def picture(self, row: int) -> Image.Image:
        series, image = self._series, self._background.copy()
        self._pen = ImageDraw.Draw(image, "RGBA")
        positions, target = series.positions[row], series.target[row]
        present = np.flatnonzero(~np.isnan(positions[:, 0]))
        detailed = len(present) <= _MOST_LABELLED
        for _, radius, top, path in self._room.walkers:
            if np.isfinite(path[row]).all():
                self._prism(path[row] + radius * _LEVEL_CIRCLE[:-1, :2], top, palette.WALKER)
        for circle in series.circles(row):
            self._pen.polygon(self._pixels(circle), fill=palette.MUTED + "14")
            self._line(circle, "#94a3b8", 1.5)
        self._line(series.target[: row + 1], palette.TARGET + "55", 1)
        if detailed:
            for column in present.tolist():
                self._trail(row, column)
        self._ball(target, 0.045 * series.radius[row], palette.TARGET)
        for column in present[np.argsort(-positions[present] @ self._ahead)]:
            position, body, colour = positions[column], self._bodies[column], series.colours[column]
            if not detailed:
                self._ball(position, body.safety_radius, colour)
                continue
            self._robot(position, body, colour)
            x, y = self._pixels(position[None])[0]
            above = (x, y - max(0.8 * body.safety_radius * self._scale, 10))
            self._pen.text(above, series.names[column], colour, self._font, anchor="md")
        self._pen.text((24, 20), f"{series.time[row]:.0f} s", palette.MUTED, self._font)
        return image.reduce(_OVERSAMPLING)

    def _grid(self, points: Array) -> Image.Image:
        image = Image.new("RGB", tuple(self._size.tolist()), "white")
        self._pen = ImageDraw.Draw(image)
        reach = self._size[0] / self._scale
        cell = 2.0 ** round(math.log2(reach / 14))
        x, y = (points[:, :2].mean(axis=0) / cell).round() * cell
        for offset in cell * np.arange(-24, 25):
            for ends in ([(offset, -reach), (offset, reach)], [(-reach, offset), (reach, offset)]):
                self._line(np.array([(x + a, y + b, self._floor) for a, b in ends]), "#e9eef4", 1)
        return image

    def _prism(self, outline: Array, top: float, colour: str) -> None:
        base, lid = (np.insert(outline, 2, height, axis=1) for height in (self._floor, top))
        for side in np.stack([base, np.roll(base, 1, 0), np.roll(lid, 1, 0), lid], axis=1):
            self._pen.polygon(self._pixels(side), fill=colour + "22")
        self._pen.polygon(self._pixels(base), fill=colour)

    def _trail(self, row: int, column: int) -> None:
        series = self._series
        span = min(0.9 / max(abs(series.angular_speed[row]), 1e-9), 30.0)
        start = int(np.searchsorted(series.time, series.time[row] - span))
        trail = series.positions[start : row + 1, column]
        self._line(trail[~np.isnan(trail[:, 0])], series.colours[column] + "77", 2)
        foot, radius = self._on_floor(trail[-1:]), 0.7 * self._bodies[column].safety_radius
        self._pen.polygon(self._pixels(foot + radius * _LEVEL_CIRCLE), fill=palette.INK + "1a")

    def _robot(self, position: Array, body: Footprint, colour: str) -> None:
        radius = body.safety_radius
        if body.traits.flies:
            for arm in ((1, 1, 0), (1, -1, 0), (-1, -1, 0), (-1, 1, 0)):
                hub = position + 0.48 * radius * np.array(arm)
                self._line(np.array([position, hub]), palette.INK, 1.5)
                self._pen.polygon(self._pixels(hub + 0.38 * radius * _LEVEL_CIRCLE), fill=colour)
            self._ball(position, 0.1 * radius, palette.INK)
        elif body.traits.on_ground:
            for height, fill in ((0.0, palette.INK), (0.2, palette.INK), (0.4, colour)):
                disc = position + radius * (height * _UP + 0.8 * _LEVEL_CIRCLE)
                self._pen.polygon(self._pixels(disc), fill=fill)
        else:
            self._ball(position, radius, colour + "22")
            self._ball(position, 0.35 * radius, colour)

    def _on_floor(self, points: Array) -> Array:
        return points * (1.0, 1.0, 0.0) + self._floor * _UP

    def _pixels(self, points: Array) -> list[tuple[float, float]]:
        return [(x, y) for x, y in (self._origin + self._scale * points @ self._view).tolist()]

    def _line(self, points: Array, colour: str, width: float) -> None:
        if len(points) > 1:
            self._pen.line(self._pixels(points), colour, round(width * _OVERSAMPLING), "curve")

    def _ball(self, centre: Array, radius: float, colour: str) -> None:
        (x, y), size = self._pixels(centre[None])[0], max(radius * self._scale, 4.0)
        self._pen.ellipse((x - size, y - size, x + size, y + size), fill=colour)
