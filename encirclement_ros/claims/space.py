"""One robot's side of keeping apart: it asks for space, and stays inside what it is granted."""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros.cell import Cell, larger, reach_of
from encirclement_ros.claims.guard import Guard
from encirclement_ros.claims.ledger import Ledger, Memory
from encirclement_ros.claims.planner import Planner, Wish
from encirclement_ros.claims.sharing import half_gap
from encirclement_ros.claims.tempo import CALM_PERIOD, Tempo
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.messages import Claim, ClaimMessage, Intent, Odometry
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup

LISTENING_TIME: Final = 1.0
"""A robot that knows of no other listens for this long, s, before it takes itself to be alone."""
_COLUMN_SPEED: Final = 10.0
"""A column is told as this speed, m/s, so that neighbours part from it sideways."""


class Space:
    """Times are on the steady timeline. Call `confine`, then `speak`, at every tick."""

    def __init__(self, setup: RobotSetup, memory: Memory | None) -> None:
        """`memory` is what the robot stored when it last ran, if it ever has."""
        settings, margins = setup.claims, Margins(setup)
        starts = {
            start.name: Cell.around(start.position, 0.0, setup.safety_radius)
            for start in settings.starts or ()
        }
        is_founder = memory is None and setup.name in starts and len(starts) > 1
        memory = memory or Memory(0, tuple((name, 0) for name in starts))
        self.ledger = Ledger(
            setup.name, settings.voters or (), memory, starts if is_founder else None
        )
        self._guard, self._planner = Guard(setup), Planner(setup)
        self._name, self._radius, self._tick = setup.name, setup.safety_radius, setup.period
        self._grid = settings.grid or 0.0
        self._timeout = max(setup.safety.peer_timeout, 3 * setup.period)
        self._round_trip = 2 * margins.message_age + max(CALM_PERIOD, setup.period)
        self._tempo = Tempo(setup.period, self._round_trip, setup.network.loss > 0.0)
        self._free_after = setup.safety.obstacle_memory
        self._intents = {name: (0, Intent(cell.centre)) for name, cell in starts.items()}
        """The last that each robot has told, after the number of the claim that it came with."""
        self._news: dict[str, tuple[int, float]] = {}
        """The number of each robot's newest claim, and when that came, directly or relayed."""
        self._grant = (0, math.inf)
        self._intent, self._cell = Intent(), self._first_claim()
        self._wish: Wish | None = None
        self._spoke_at = -math.inf
        self._started_at = math.inf
        self._look_at = -math.inf
        """Until then, or until it hears a claim, no robot can have fallen silent."""
        self.held: dict[str, Cell] = {}
        """The space of each robot that has fallen silent, or that cannot give any back."""
        self.waited = 0.0
        """How much longer than a round trip, s, it has gone without a grant."""

    @property
    def is_stalled(self) -> bool:
        return self.waited > 2 * self._timeout

    def heard_at(self, name: str) -> float:
        """Return when a robot last showed, through anyone, that it is alive."""
        return self._news.get(name, (0, -math.inf))[1]

    def silent(self, time: float) -> list[str]:
        """Return the members that `forget` would free."""
        names = (name for name in self.ledger.members if name != self._name)
        return sorted(name for name in names if time - self.heard_at(name) > self._timeout)

    def last_claims(self, time: float) -> tuple[Claim, ...]:
        """Return those of the silent members whose space is held."""
        names = self.silent(time) if self.held else ()
        return tuple(
            self.ledger.claims[n] for n in names if n in self.held and n in self.ledger.claims
        )

    def receive(self, message: ClaimMessage) -> None:
        claim, intent = message.claim, message.intent
        self.ledger.receive(message)
        if self.ledger.claims.get(name := claim.name) is claim:
            self._intents[name] = (claim.number, intent)
        self._tempo.hear(intent.patience)
        self._look_at = -math.inf

    def begin_tick(self, time: float, is_started: bool) -> None:
        ledger = self.ledger
        if is_started and time < self._started_at:
            self._started_at = time
        if ledger.granted_number != self._grant[0] or self._spoke_at == -math.inf:
            self._grant = (ledger.granted_number, time)
        self.waited = time - self._grant[1] - self._round_trip
        if self.held or time >= self._look_at:
            self._find_held(time)

    def _find_held(self, time: float) -> None:
        ledger, news, timeout, intents = self.ledger, self._news, self._timeout, self._intents
        self.held, oldest = {}, time
        for name, claim in ledger.claims.copy().items():
            if name == self._name:
                continue
            known = news.get(name)
            if known is None or known[0] != claim.number:
                known = news[name] = (claim.number, time)
            elif known[1] < oldest:
                oldest = known[1]
            if (silence := time - known[1]) <= timeout:
                if name in intents and intents[name][1].waits:
                    self.held[name] = claim.cell
            elif self._free_after is not None and silence > timeout + self._free_after:
                ledger.forget(name, claim.number)
            else:
                self.held[name] = claim.cell
        self._look_at = oldest + timeout / 2

    def covers(self, position: Vector, column_end: float) -> bool:
        """Return whether it may go straight up or down to a height, m."""
        granted, end = self.ledger.granted, (position[0], position[1], column_end)
        return granted is not None and granted.holds(position) and granted.holds(end)

    def confine(self, wish: Wish, position: Vector, pose: Odometry, doubt: float) -> Vector:
        """Return the velocity to command. `doubt` is the position's uncertainty, m."""
        self._wish = wish
        return self._guard.confine(wish, self.ledger.granted, position, pose, doubt)

    def speak(self, time: float, now: float, position: Vector | None) -> ClaimMessage | None:
        """Return what to tell the team. `position` is None while the pose is not trusted."""
        wish, self._wish = self._wish, None
        self._tempo.update(time, self._spare_time(wish, position))
        if time + self._tick < self._spoke_at + self._tempo.period + 1e-6:
            return None
        knows_nobody = self._spoke_at == -math.inf and set(self.ledger.members) <= {self._name}
        if knows_nobody and time < self._started_at + LISTENING_TIME:
            return None
        # One that has started again on the way does not know where its last command will end.
        runs_on = self.ledger.granted is None and self._guard.is_moving
        if position is not None and wish is not None and not runs_on:
            self._draw(position, wish)
        elif self._cell is None:
            return None
        else:  # It no longer knows where in its claim it is.
            self._intent = self._intent._replace(velocity=ZERO, waits=True, patience=CALM_PERIOD)
        assert self._cell is not None
        self._spoke_at = time
        return self.ledger.claim(self._cell, now, self._intent)

    def _spare_time(self, wish: Wish | None, position: Vector | None) -> float:
        if wish is None or position is None or self.is_stalled:
            return math.inf
        end = wish.column_end
        # A grant that is overdue shows a link that is worse than the scenario says.
        if self.waited > 0.0 or (end is not None and not self.covers(position, end)):
            return 0.0
        return self._guard.spare_time

    def _first_claim(self) -> Cell | None:
        start = self.ledger.claims.get(self._name)
        return start.cell if start else None

    def _draw(self, position: Vector, wish: Wish) -> None:
        guard, granted = self._guard, self.ledger.granted
        wanted = self._planner.wanted(position, wish, guard.stopping_time, guard.margin)
        velocity = wish.velocity
        if granted is None:  # It needs its margin before it can move, if there is room for one.
            places = (
                told.position for name, (_, told) in self._intents.items() if name != self._name
            )
            room = half_gap(position, places, 2 * (self._radius + self._grid))
            kept = reach_of(position, min(guard.margin, room))
        else:
            needed = guard.needed()
            if wish.column_end is not None and self.covers(position, wish.column_end):
                end = reach_of((position[0], position[1], wish.column_end), guard.margin)
                needed = larger(needed, end)
            kept = [need if need < most else most for need, most in zip(needed, granted.reach)]
            if kept != needed:  # It must hold the body, even if that is outside its space.
                kept = larger(kept, reach_of(position))
            if self.waited > self._timeout / 2:  # What it has may be all that it will get.
                wanted = larger(list(granted.reach), wanted)
        wanted = larger(wanted, kept)
        if wish.column_end is not None:
            velocity = (0.0, 0.0, math.copysign(_COLUMN_SPEED, wish.column_end - position[2]))
        self._intent = Intent(position, velocity, self.waited > self._timeout, self._tempo.patience)
        others = [claim for name, claim in self.ledger.claims.items() if name != self._name]
        self._cell = self._planner.claim(self._intent, wanted, kept, others, self._shares)

    def _shares(self, claim: Claim) -> Intent | None:
        """Return a robot's intent, if that came with its newest claim and it may still move."""
        number, intent = self._intents.get(claim.name, (-1, None))
        return intent if number == claim.number and claim.name not in self.held else None
