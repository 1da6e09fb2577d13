"""Held space, as an observer of the whole team shows it."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from encirclement_ros.cell import TOP
from encirclement_ros.messages import Claim
from encirclement_ros.snapshot import HeldSpace


def held_by_team(views: Collection[Iterable[Claim]]) -> tuple[HeldSpace, ...]:
    """Return what at least half of the robots hold. One that is cut off hears nobody."""
    by_name: dict[str, list[Claim]] = {}
    for view in views:
        for claim in view:
            by_name.setdefault(claim.name, []).append(claim)
    newest = (max(each) for _, each in sorted(by_name.items()) if 2 * len(each) >= len(views))
    return tuple(
        HeldSpace(name, tuple((x, y, cell.reach[TOP]) for x, y in cell.outline()))
        for name, _, cell in newest
        if cell.is_sound
    )


def held_text(names: list[str]) -> str:
    command = f"`encircle forget {names[0]}`"
    return f"space is held for {', '.join(names)}; once a robot is taken away, {command} frees it"
