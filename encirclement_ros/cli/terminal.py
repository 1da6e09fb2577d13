"""A terminal that shows one screen over and over, and passes on keys as they are pressed."""

from __future__ import annotations

import os
import re
import select
import shutil
import sys
import termios
import tty
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

PLAIN, BOLD, YELLOW, RED = "", "\x1b[1m", "\x1b[33m", "\x1b[1;31m"
# A screen of its own, no cursor, and markers round pasted text.
_ENTER, _LEAVE = "\x1b[?1049h\x1b[?25l\x1b[?2004h", "\x1b[?2004l\x1b[?25h\x1b[?1049l"
_PASTE_BEGINS, _PASTE_ENDS = "\x1b[200~", "\x1b[201~"
_KEY = re.compile(r"\x1b(?:\[\[?[0-9;]*[A-Za-z~]|O[A-Za-z])|.", re.DOTALL)


class Terminal:
    def __init__(self) -> None:
        self._pasting = False
        self._shown = ""

    @property
    def height(self) -> int:
        return shutil.get_terminal_size().lines

    def keys(self) -> list[str]:
        """Return what has been typed. Pasted text is no command, nor is the E in a key's code."""
        if not select.select([sys.stdin], [], [], 0.0)[0]:
            return []
        typed = os.read(sys.stdin.fileno(), 65536).decode(errors="replace")
        if not typed:
            raise KeyboardInterrupt  # The terminal has gone.
        keys = []
        for key in _KEY.findall(typed):
            if key in (_PASTE_BEGINS, _PASTE_ENDS):
                self._pasting = key == _PASTE_BEGINS
            elif not self._pasting:
                keys.append(key)
        return keys

    def show(self, lines: Sequence[tuple[str, str]]) -> None:
        """Draw (style, text) lines, cut to the screen."""
        width, height = shutil.get_terminal_size()
        coloured = not os.environ.get("NO_COLOR")
        drawn = (f"{style * coloured}{text[: width - 1]}\x1b[0m\x1b[K" for style, text in lines)
        screen = "\x1b[H" + "\n".join(list(drawn)[:height]) + "\x1b[J"
        # A slow link must not hold up the keys.
        if screen != self._shown and select.select([], [sys.stdout], [], 0.0)[1]:
            self._shown = screen
            print(screen, end="", flush=True)


@contextmanager
def full_screen() -> Iterator[Terminal]:
    before = termios.tcgetattr(sys.stdin)
    try:
        tty.setcbreak(sys.stdin)
        mode = termios.tcgetattr(sys.stdin)
        mode[tty.IFLAG] &= ~termios.IXON  # Ctrl-S would freeze the screen.
        termios.tcsetattr(sys.stdin, termios.TCSANOW, mode)
        print(_ENTER, end="", flush=True)
        yield Terminal()
    finally:
        print(_LEAVE, end="", flush=True)
        termios.tcsetattr(sys.stdin, termios.TCSAFLUSH, before)
