"""The live view's controls. They exist only in a page that has given the key.

Any local user, and any page that a browser here has open, can connect to the view. A control that
was merely hidden or disabled could be pressed by them.
"""

from __future__ import annotations

import hmac
import secrets
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from encirclement_ros.states import Operation

Press = Operation | dict[str, float]
"""An operation, or what to `set`."""

CHANGE_TIME = 3.0
"""s."""


class Console:
    def __init__(self, server: Any) -> None:
        self.key = secrets.token_hex(10)
        self.is_unlocked = False
        self.circle = (1.0, 0.0)
        """The radius, m, and the angular speed, rad/s, with which the fields begin."""
        self._presses: deque[Press] = deque()
        self._folders: dict[int, Any] = {}
        server.on_client_connect(self._ask_for_key)
        server.on_client_disconnect(lambda client: self._folders.pop(client.client_id, None))

    def presses(self) -> Iterator[Press]:
        """Yield those since the last call, in order. They come from the server's thread."""
        while self._presses:
            yield self._presses.popleft()

    def close(self) -> None:
        for folder in list(self._folders.values()):
            folder.remove()

    def _ask_for_key(self, client: Any) -> None:
        hint = "`encircle` printed it. Without it, this page only shows."
        field = self._folders[client.client_id] = client.gui.add_text("Key", "", hint=hint, order=0)

        async def check(_: object) -> None:
            is_right = hmac.compare_digest(str(field.value).strip().encode(), self.key.encode())
            if is_right and self._folders.get(client.client_id, False) is field:
                field.remove()
                self._folders[client.client_id] = folder = client.gui.add_folder(
                    "Controls", order=0
                )
                with folder:
                    self._add_controls(client.gui)
                self.is_unlocked = True

        field.on_update(check)

    def _add_controls(self, gui: Any) -> None:
        for operation in (Operation.STOP, Operation.LAND, Operation.HOME):
            self._bind(gui.add_button(operation.value.capitalize()), lambda o=operation: o)
        labels = {"radius": ("Radius", "m"), "angular_speed": ("Speed", "rad/s")}
        for (key, (label, unit)), value in zip(labels.items(), self.circle, strict=True):
            field = gui.add_number(f"{label}, {unit}", round(value, 3), step=0.001)
            button = gui.add_button(f"Set the {label.lower()}", color="gray")
            self._bind(button, lambda k=key, f=field: {k: f.value, "over": CHANGE_TIME})
        guard = gui.add_checkbox("Allow emergency", False, hint="Quadrotors will fall.")
        emergency = gui.add_button("Emergency", color="red", disabled=True)
        guard.on_update(lambda _: setattr(emergency, "disabled", not guard.value))
        self._bind(emergency, lambda: Operation.EMERGENCY if guard.value else None)

    def _bind(self, button: Any, press: Callable[..., Press | None]) -> None:
        async def clicked(_: object) -> None:  # A coroutine, so that presses keep their order.
            if (pressed := press()) is not None:
                self._presses.append(pressed)

        button.on_click(clicked)
