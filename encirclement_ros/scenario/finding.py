"""Which file a user means by a scenario's path or name."""

from __future__ import annotations

import os
from pathlib import Path

from encirclement_ros.errors import InputError
from encirclement_ros.resources import bundled_scenarios


def find_scenario(path_or_name: str | Path) -> Path:
    """Return the file meant: an existing path wins over the name of a bundled scenario."""
    text = str(path_or_name)
    # Unlike Path's methods, these do not raise for an overlong name or an unknown ~user.
    path = Path(os.path.expanduser(text))  # noqa: PTH111
    is_folder = os.path.isdir(path)  # noqa: PTH112
    if os.path.exists(path) and not is_folder:  # noqa: PTH110
        return path
    bundled = bundled_scenarios()
    if found := bundled.get(text.removesuffix(".yaml")):
        return found
    if is_folder and text:
        raise InputError(f"{text}: is a folder; name a scenario file")
    from encirclement_ros.settings.fields import suggest  # The schema is slow to load.

    raise InputError(
        f"{text if text.isprintable() and text else repr(text)}: no such file, and no bundled "
        f"scenario of that name; {suggest(path.stem, bundled)}"
    )
