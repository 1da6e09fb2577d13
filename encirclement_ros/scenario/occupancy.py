"""Reads an occupancy map by the rules of Nav2's map_server, but unexplored cells stay unknown."""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from encirclement_ros.errors import InputError
from encirclement_ros.geometry import Vector
from encirclement_ros.scenario.conversion import Converter, refusal
from encirclement_ros.scenario.document import Node, parse, read_text
from encirclement_ros.scenario.loader import explain
from encirclement_ros.settings.base import Field, Section, pydantic

FREE, OCCUPIED, UNKNOWN = 0, 100, -1
_UNKNOWN_GREY = 205
"""What map savers paint unexplored cells."""
MAX_CELLS = 36_000_000
_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")
"""Pillow reads PGM as PPM. For some other formats it would start a program."""
_SMALLER = "crop it, or save it at a coarser resolution"


class _MapFile(Section):
    image: str = Field(..., min_length=1)
    resolution: float = Field(..., ge=1e-4, le=100)
    origin: Vector
    negate: bool
    occupied_thresh: float
    free_thresh: float
    mode: Literal["trinary", "scale", "raw"] = "trinary"


class OccupancyMap(NamedTuple):
    cells: NDArray[np.int8]
    """As in nav_msgs/OccupancyGrid: row 0 is at the origin, and a row runs along x."""
    resolution: float
    """A cell's side, m."""
    origin: Vector
    """x and y of the first cell's outer corner, m, and the map's yaw, rad."""
    settings: dict[str, object]
    image: Path


def read_map(path: Path) -> OccupancyMap:
    """Raises InputError, which names the file, the key and the fix."""
    if path.suffix.lower() in Image.registered_extensions():
        raise InputError(f"{path}: this is the map's image; name the YAML file that goes with it")
    tree = parse(read_text(path), str(path))
    file = _validated(tree)
    image = path.parent / file.image
    assert isinstance(tree.value, dict)
    try:
        grey, opaque = _pixels(image)
    except InputError as error:
        raise refusal(tree.value["image"], ("image",), f"{image} {error}") from None
    cells = _occupancy_by_grey(file)[grey]
    if opaque is not None and file.mode != "raw":
        cells[~opaque] = UNKNOWN
    return OccupancyMap(cells[::-1], file.resolution, file.origin, file.dict(), image)


def _validated(tree: Node) -> _MapFile:
    if isinstance(tree.value, dict):
        # map_server passes over keys that it does not know, and takes a number for `negate`.
        known = tree.value = {k: v for k, v in tree.value.items() if k in _MapFile.__fields__}
        if (negate := known.get("negate")) and str(negate.value).isdecimal():
            negate.value = str(bool(str(negate.value).strip("0")))
        if (mode := known.get("mode")) and isinstance(mode.value, str):
            mode.value = mode.value.lower()
    try:
        return _MapFile.parse_obj(Converter(_MapFile, Path()).convert(tree))
    except pydantic.ValidationError as error:
        raise explain(dict(error.errors()[0]), tree, _MapFile) from None


def _pixels(path: Path) -> tuple[NDArray[np.uint8], NDArray[np.bool_] | None]:
    """Return each pixel's grey level, and whether it is opaque if the image says."""
    if not os.path.isfile(path):  # noqa: PTH113  (Path's raises for an overlong name.)
        raise InputError("is missing; put the image there, or correct its name")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(path, formats=_FORMATS)
        with image:
            if image.width * image.height > MAX_CELLS:
                raise Image.DecompressionBombError
            if image.mode.startswith("I"):  # Sixteen bits, which `convert` would clip.
                return (np.asarray(image) // 257).astype(np.uint8), None
            if image.mode in ("1", "L") and "transparency" not in image.info:
                return np.asarray(image.convert("L")), None
            red, green, blue, alpha = np.asarray(image.convert("RGBA")).transpose(2, 0, 1)
            # Rounded at sixteen bits and then cut to eight, as GraphicsMagick does for map_server.
            grey = 0.299 * red + 0.587 * green + 0.114 * blue + 0.5 / 257
            return grey.astype(np.uint8), alpha == 255
    except Image.DecompressionBombError:
        raise InputError(f"has over {MAX_CELLS:,} pixels; {_SMALLER}") from None
    except (OSError, ValueError, SyntaxError):
        raise InputError("is damaged, or no image; save it again as PGM, PNG or BMP") from None


def _occupancy_by_grey(file: _MapFile) -> NDArray[np.int8]:
    grey = np.arange(256)
    if file.mode == "raw":
        return np.where(grey <= OCCUPIED, grey, UNKNOWN).astype(np.int8)
    # In single precision, as map_server does it: a grey level may lie right on a threshold.
    brightness = grey.astype(np.float32) / np.float32(255)
    darkness = brightness if file.negate else np.float32(1) - brightness
    free, occupied = np.float32(file.free_thresh), np.float32(file.occupied_thresh)
    values = np.full(256, UNKNOWN, dtype=np.int8)
    if file.mode == "scale":
        between = (darkness > free) & (darkness < occupied)
        values[between] = np.floor((darkness[between] - free) / (occupied - free) * 100 + 0.5)
    values[darkness >= occupied] = OCCUPIED
    values[darkness <= free] = FREE
    if file.mode == "trinary" and values[_UNKNOWN_GREY] == FREE:
        # Nav2's saver long wrote `free_thresh: 0.25`, by which its own unknown cells load as free.
        values[_UNKNOWN_GREY] = UNKNOWN
    return values
