"""Claims as bits. A cell is rounded outward, and one that lies on the grid not at all."""

from __future__ import annotations

from typing import Any

from encirclement_ros.cell import BOTTOM, NORMALS, SIDES, TOP, Cell, steps_up
from encirclement_ros.messages import Answer, Claim, ClaimMessage, Intent
from encirclement_ros.radio.coding import bits
from encirclement_ros.radio.coding.bits import BitReader, BitWriter, Coder
from encirclement_ros.radio.coding.directory import Directory

_SCALE = 30
_WHOLE_NORMALS = [(round(x * 2**_SCALE), round(y * 2**_SCALE)) for x, y, _ in NORMALS[:SIDES]]
_LENGTH, _WIDTH = bits.integer(7), bits.count(3)
_WIDEST = 56
_PATIENCE = bits.converted(bits.FLAG, lambda time: time < 0.1, lambda soon: 0.0 if soon else 0.1)
"""Frames go out whether or not they hold a claim, so a radio gains nothing by more patience."""


def _sides_through(x: int, y: int) -> list[int]:
    """In whole numbers, so that every computer gets the same."""
    return [(x * cosine + y * sine) >> _SCALE for cosine, sine in _WHOLE_NORMALS]


def cell_coder(directory: Directory) -> Coder:
    """Its middle is told from the origin, and its sides from that, all with one width."""
    grid = directory.grid

    def write(out: BitWriter, cell: Cell) -> None:
        if not cell.is_sound or cell.radius > directory.safety_radius:
            raise ValueError("the cell has no code")
        steps = [steps_up(reach, grid) for reach in cell.reach]
        east, north, west, south = steps[: SIDES : SIDES // 4]
        x, y = (east - west) // 2, (north - south) // 2
        sides = [a - b for a, b in zip(steps, _sides_through(x, y), strict=False)]
        least = min(sides)
        if (width := (max(sides) - least).bit_length()) > _WIDEST:
            raise ValueError("the cell has no code")
        u, v, w = (round(each / grid) for each in out.origin.position)
        for length in (x - u, y - v, steps[TOP] - w, steps[BOTTOM] + w, least):
            _LENGTH.write(out, length)
        _WIDTH.write(out, width)
        for side in sides:
            out.put(side - least, width)

    def read(data: BitReader) -> Cell:
        u, v, w = (round(each / grid) for each in data.origin.position)
        x, y, top, bottom, least = (_LENGTH.read(data) for _ in range(5))
        if (width := _WIDTH.read(data)) > _WIDEST:
            raise ValueError("no such cell")
        sides = [side + least + data.get(width) for side in _sides_through(x + u, y + v)]
        reach = tuple([grid * steps for steps in (*sides, top + w, bottom - w)])
        return Cell(reach, directory.safety_radius)

    return Coder(write, read)


def claim_coder(directory: Directory) -> Coder:
    name = bits.one_of(directory.robots)
    return bits.record(Claim, name=name, number=bits.count(14), cell=cell_coder(directory))


def message_coder(directory: Directory, stamp: Coder, place: Coder, velocity: Coder) -> Coder:
    """The relayed claim is an item of its own."""
    claim, offset = claim_coder(directory), bits.integer(2)
    intent = bits.record(
        Intent, position=place, velocity=velocity, waits=bits.FLAG, patience=_PATIENCE
    )
    rest = bits.row(stamp, claim, intent)

    def write(out: BitWriter, message: ClaimMessage) -> None:
        rest.write(out, (message.stamp, message.claim, message.intent))
        answers: dict[str, Any] = {answer.name: answer for answer in message.answers}
        for name in directory.robots:
            out.put(name in answers, 1)
            if name in answers:
                offset.write(out, message.claim.number - answers[name].number)
                out.put(answers[name].granted, 1)

    def read(data: BitReader) -> ClaimMessage:
        time, own, wish = rest.read(data)
        answers = [
            Answer(name, own.number - offset.read(data), bool(data.get(1)))
            for name in directory.robots
            if data.get(1)
        ]
        return ClaimMessage(time, own, tuple(answers), directory.voters, None, wish)

    return Coder(write, read)
