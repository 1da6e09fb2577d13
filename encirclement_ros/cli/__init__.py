"""The `encircle` command. Each module here adds its commands with `add_parser(subparsers)`."""

from __future__ import annotations

import argparse
import importlib
import io
import os
import signal
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from encirclement_ros.errors import EXIT_BAD_INPUT, EXIT_INTERRUPTED, InputError

_MODULES = {
    "run": "run",
    "sim": "sim",
    "check": "check",
    "report": "report",
    "sweep": "sweep",
    "status": "status",
    "set": "set",
    "follow": "set",
    "forget": "set",
    "calibrate": "calibrate",
    "keygen": "deploy",
    "deploy": "deploy",
    "start": "operate",
    "stop": "operate",
    "land": "operate",
    "home": "operate",
    "take": "operate",
    "give": "operate",
    "emergency": "operate",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would stop working when a later release adds a flag.
        super().__init__(**{"allow_abbrev": False, **options})

    def error(self, message: str) -> NoReturn:
        self.exit(EXIT_BAD_INPUT, f"{self.prog}: error: {message}; see '{self.prog} --help'\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> NoReturn:
        from encirclement_ros.resources import version

        print(f"encirclement_ros {version()}")
        parser.exit()


def build_parser(command: str | None = None) -> argparse.ArgumentParser:
    """Return the parser. Given a command, load that one alone: `emergency` must not dawdle."""
    parser = _Parser(
        prog="encircle",
        description="Make a team of robots circle a moving target.",
        epilog="Exit status: 0, or 1 for the verdict 'fail', 2 for bad input, 130 after Ctrl-C.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", dest="command")
    modules = [_MODULES[command]] if command in _MODULES else dict.fromkeys(_MODULES.values())
    for module in modules:
        importlib.import_module(f"{__name__}.{module}").add_parser(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A file name may hold characters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = _dispatch(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python would complain again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except (InputError, OSError) as error:
        print(f"encircle: error: {_describe(error)}", file=sys.stderr)
        return EXIT_BAD_INPUT
    return status


def _dispatch(arguments: list[str]) -> int:
    parser = build_parser(arguments[0] if arguments else None)
    args = parser.parse_args(arguments)
    if not hasattr(args, "handler"):
        parser.print_help(sys.stderr)
        return EXIT_BAD_INPUT
    return int(args.handler(args))


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)
