"""The file in which a robot keeps what its ledger must find again after a restart."""

from __future__ import annotations

import json
import os
import zlib
from pathlib import Path

from encirclement_ros.claims.ledger import Memory
from encirclement_ros.errors import InputError
from encirclement_ros.settings.robot import RobotSetup

FORMAT_VERSION = 1


class MemoryFile:
    def __init__(self, setup: RobotSetup, namespace: str, is_simulated: bool) -> None:
        """A simulated robot has none unless it is told where, since each run is a new world."""
        given, self._kept = setup.claims.memory_file, Memory(-1, ())
        self._path: Path | None = None
        if setup.uses_claims and (given or not is_simulated):
            self._path = Path(given) if given else _default_path(setup, namespace)

    def read(self) -> Memory | None:
        """Return None if the robot has never run. Raise InputError now if it could keep nothing."""
        if (path := self._path) is None:
            return None
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if not os.access(path.parent, os.W_OK):
                raise PermissionError(0, "its folder cannot be written to")
            if not path.exists():
                return None
            stored = json.loads(path.read_text(encoding="utf-8"))
            members = tuple((name, int(epoch)) for name, epoch in stored["members"].items())
            return Memory(int(stored["epoch"]), members)
        except OSError as error:
            raise InputError(
                f"claims.memory_file: {path}: {error.strerror}; name another"
            ) from None
        except (ValueError, KeyError, TypeError, AttributeError):
            fix = "stop the whole team, and delete it"
            raise InputError(f"claims.memory_file: {path} is damaged; {fix}") from None

    def keep(self, memory: Memory) -> None:
        """Store it so that a loss of power leaves either this or the last, whole."""
        if self._path is None or memory == self._kept:
            return
        stored = {"format_version": FORMAT_VERSION, "epoch": memory.epoch}
        draft = self._path.with_name(f"{self._path.name}.{os.getpid()}")
        with draft.open("w", encoding="utf-8") as file:
            json.dump(stored | {"members": dict(memory.members)}, file)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self._path)
        self._kept = memory


def _default_path(setup: RobotSetup, namespace: str) -> Path:
    """One for each team that the robot flies in, or it would wait for the members of another."""
    names = sorted(start.name for start in setup.claims.starts or ())
    team = json.dumps([os.environ.get("ROS_DOMAIN_ID", "0"), namespace, names, setup.claims.voters])
    home = Path(os.environ.get("ROS_HOME") or Path.home() / ".ros")
    return home / "encircle" / f"{setup.name}-{zlib.crc32(team.encode()):08x}.json"
