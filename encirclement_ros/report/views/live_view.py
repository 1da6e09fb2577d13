"""The markers in a browser, for machines without rviz."""

from __future__ import annotations

import contextlib
import html
import io
import math
import time
import typing
from typing import Any

import numpy as np

from encirclement_ros import geometry as geo
from encirclement_ros.extras import require
from encirclement_ros.report.views import palette
from encirclement_ros.report.views.console import Console
from encirclement_ros.report.views.markers import Layer, Shape
from encirclement_ros.report.views.panel import Row
from encirclement_ros.report.views.room import grid_cell
from encirclement_ros.snapshot import Snapshot

HOST = "127.0.0.1"
_LAST_WORD = 1.5
"""For so long, s, the server outlives its last message, which a slow browser may yet drop."""


class LiveView:
    def __init__(self, port: int) -> None:
        """Serve on the first free port from `port` up."""
        viser = require("viser")

        class LoopbackServer(viser.ViserServer):  # type: ignore[name-defined]
            def request_share_url(self, verbose: bool = True) -> None:
                """Refuse: it would open a tunnel from the internet to this machine."""

        with contextlib.redirect_stdout(io.StringIO()):  # It prints a banner, however quiet.
            self._server = LoopbackServer(HOST, port, label="Encirclement", verbose=False)
        self.url = f"http://{HOST}:{self._server.get_port()}"
        self._drawn: dict[tuple[str, str], tuple[Shape, Any]] = {}
        self._centre: geo.Vector | None = None
        gui, scene = self._server.gui, self._server.scene
        gui.configure_theme(show_logo=False, show_share_button=False, brand_color=(37, 99, 235))
        scene.configure_default_lights(cast_shadow=False)  # Too dear without a graphics card.
        scene.configure_environment_map(None)  # So is this, which dims the scene while it loads.
        scene.add_light_ambient("/daylight", intensity=1.5)
        self._panel = gui.add_html(_table([("Waiting for a team", "", 0)]), order=1)
        self.console = Console(self._server)
        self._follow = gui.add_checkbox("Follow target", True)
        self._layers = {}
        with gui.add_folder("Layers", expand_by_default=False):
            for layer in typing.get_args(Layer):
                self._layers[layer] = scene.add_frame(f"/world/{layer}", show_axes=False)
                self._bind(gui.add_checkbox(layer.replace("_", " ").capitalize(), True), layer)
        self._world = scene.add_frame("/world", show_axes=False)

    @property
    def watched(self) -> bool:
        return bool(self._server.get_clients())

    def aim(self, snapshot: Snapshot, wheeled: bool) -> None:
        """Fit the grid and the camera to the first snapshot; later, keep the target in view."""
        radius, (x, y, z) = snapshot.radius, snapshot.target
        if self._centre is None:
            cell = grid_cell(radius)
            self._server.scene.add_grid(
                "/world/ground",
                width=400 * cell,
                height=400 * cell,
                cell_size=cell,
                section_size=10 * cell,
                cell_color=(214, 221, 230),
                section_color=(185, 196, 210),
                fade_distance=14 * radius,
                fade_from="origin",
                position=(0.0, 0.0, -0.01 * radius),
            )
            camera, focus = self._server.initial_camera, (0.0, 0.0, 0.75 * z)
            offset = (0.9, -2.0, 2.5) if wheeled else (1.4, -3.3, 2.6)
            camera.look_at, camera.position = focus, geo.add_scaled(focus, offset, radius)
            camera.fov = math.radians(50)
        if self._centre is None or self._follow.value:
            # Moving the world, and not the camera, leaves the user's own turning and zoom alone.
            self._centre = (x, y, 0.0)
            self._world.position = geo.scale(self._centre, -1.0)

    def show(self, shapes: list[Shape], rows: list[Row]) -> None:
        """Draw a scene, and a panel."""
        with self._server.atomic():
            before, self._drawn = self._drawn, {}
            for shape in map(as_spoke, shapes):
                drawn = before.pop((shape.layer, shape.key), None)
                if drawn is not None and _look(drawn[0]) != _look(shape):
                    drawn[1].remove()
                    drawn = None
                handle = self._add(shape) if drawn is None else self._update(*drawn, shape)
                self._drawn[shape.layer, shape.key] = (shape, handle)
            for _, handle in before.values():
                handle.remove()
            self._panel.content = _table(rows)

    def conclude(self, rows: list[Row]) -> None:
        """Leave the scene as it is, beside a last panel."""
        self._panel.content = _table(rows)
        self.console.close()
        self._server.flush()
        if self.watched:
            time.sleep(_LAST_WORD)

    def close(self) -> None:
        with contextlib.redirect_stdout(io.StringIO()):
            self._server.stop()

    def _bind(self, checkbox: Any, layer: str) -> None:
        checkbox.on_update(lambda _: setattr(self._layers[layer], "visible", checkbox.value))

    def _add(self, shape: Shape) -> Any:
        scene, name = self._server.scene, f"/world/{shape.layer}/{shape.key}"
        colour = tuple(bytes.fromhex(shape.colour[1:]))
        pose = {"position": shape.position, "wxyz": shape.orientation}
        if shape.kind == "text":
            return scene.add_label(name, shape.text, anchor="bottom-center", **pose)
        if shape.kind == "lines":
            return scene.add_line_segments(name, _ends(shape), colour, thickness=shape.size, **pose)
        if shape.kind == "arrow":
            head = {"head_radius": 2 * shape.size, "head_length": 5 * shape.size}
            shaft = shape.size / 2
            return scene.add_arrows(name, _ends(shape), colour, shaft_radius=shaft, **head, **pose)
        look = {"opacity": None if shape.opacity == 1.0 else shape.opacity, **pose}
        if shape.kind == "sphere":
            return scene.add_icosphere(name, shape.size, colour, **look)
        if shape.kind == "box":
            sides = (2 * shape.half_length, 2 * shape.size, shape.height)
            return scene.add_box(name, colour, sides, **look)
        return scene.add_cylinder(
            name, shape.size, shape.height, colour, radial_segments=64, **look
        )

    def _update(self, before: Shape, handle: Any, shape: Shape) -> Any:
        if shape.position != before.position:
            handle.position = shape.position
        if shape.orientation != before.orientation:
            handle.wxyz = shape.orientation
        if shape.points != before.points:
            handle.points = _ends(shape)
        if shape.text != before.text:
            handle.text = shape.text
        return handle


def as_spoke(shape: Shape) -> Shape:
    """Return a line between two bodies as one that starts at the far one and is turned by its pose.

    A slow browser takes up new points later than a new pose. Then only the length lags behind, and
    the lines of sight still meet at the target.
    """
    if shape.layer not in ("sight", "links") or len(shape.points) != 2:
        return shape
    near, far = (geo.add(shape.position, geo.rotate(shape.orientation, p)) for p in shape.points)
    x, y, z = geo.subtract(near, far)
    aim = geo.looking(math.atan2(y, x), math.atan2(-z, math.hypot(x, y)))
    points = (geo.ZERO, (math.hypot(x, y, z), 0.0, 0.0))
    return shape._replace(position=far, orientation=aim, points=points)


def _look(shape: Shape) -> tuple[object, ...]:
    return shape.kind, shape.colour, shape.size, shape.height, shape.opacity


def _ends(shape: Shape) -> Any:
    return np.array(shape.points, dtype=np.float32).reshape(-1, 2, 3)


def _table(rows: list[Row]) -> str:
    cells = "".join(
        f'<tr><td style="color:{palette.MUTED};white-space:nowrap;vertical-align:top">'
        f'{html.escape(label)}</td><td style="text-align:right;overflow-wrap:anywhere;'
        f'color:{palette.ink_for(level)}">{html.escape(value)}</td></tr>'
        for label, value, level in rows
    )
    style = "width:100%;padding:0 10px 8px;font-size:13px;font-variant-numeric:tabular-nums"
    return f'<table id="team" style="{style}">{cells}</table>'
