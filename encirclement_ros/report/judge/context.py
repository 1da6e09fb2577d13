"""What is known about a run besides its positions: the bodies, the script and the tolerances."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from encirclement_ros.settings.control import Geofence
from encirclement_ros.settings.platforms import PlatformTraits, platform_traits
from encirclement_ros.settings.sensor import SensorSettings
from encirclement_ros.settings.verdict import VerdictSettings
from encirclement_ros.settings.world import WorldSettings
from encirclement_ros.snapshot import ScriptedEvent

if TYPE_CHECKING:
    from encirclement_ros.report.judge.scenery import Scenery
    from encirclement_ros.scenario.schema import Event, Scenario

_CONTROLLERS = {
    "speed": "Controller 1 (angular speed)",
    "escape_window": "Controller 2 (escape window)",
    "consensus": "Controller 3 (speed consensus)",
}
_PAST_TENSE = {
    "add": "added",
    "remove": "removed",
    "move": "moved",
    "kill": "killed",
    "restart": "restarted",
    "partition": "cut off",
    "start": "started",
    "stop": "stopped",
    "land": "told to land",
    "home": "sent home",
    "take": "taken",
    "give": "given back",
}


class Footprint(NamedTuple):
    platform: str = "point"
    safety_radius: float = 0.25
    """The paper's r, m."""

    @property
    def traits(self) -> PlatformTraits:
        return platform_traits(self.platform)


class ScriptReader:
    """Hands out each of a list of events once, when its time has come."""

    def __init__(self, script: list[ScriptedEvent]) -> None:
        self._script, self._next = script, 0

    def due(self, time: float) -> list[ScriptedEvent]:
        first, script = self._next, self._script
        while self._next < len(script) and script[self._next].time <= time + 1e-6:
            self._next += 1
        return script[first : self._next]


class Tolerances(NamedTuple):
    position: float
    """m, for the radius and for the height."""
    gap: float
    """Fraction of the even gap."""
    angular_speed: float
    """rad/s."""


@dataclass
class RunContext:
    """Without a scenario, the bodies and events are filled in as they are heard of."""

    bodies: dict[str, Footprint] = field(default_factory=dict)
    grounded: set[str] = field(default_factory=set)
    script: list[ScriptedEvent] = field(default_factory=list)
    """In order of time."""
    verdict: VerdictSettings = field(default_factory=VerdictSettings)
    facts: dict[str, str] = field(default_factory=dict)
    """What the report says about how the run was set up."""
    own_law: str = ""
    """The name of a user's law, whose formation is held only to tolerances that are stated."""
    autostart: bool = False
    started: set[str] = field(default_factory=set)
    """Robots that are otherwise known to have been told to start."""
    absent_at_first: set[str] = field(default_factory=set)
    spares: set[str] = field(default_factory=set)
    actions: list[tuple[float, str, str]] = field(default_factory=list)
    """The time, action and robot of each event. No robot means the whole team."""
    world: WorldSettings = field(default_factory=WorldSettings)
    fence: Geofence | None = None
    target_clearance: float | None = None
    """As the scenario states it, m. With 0, the target is a mere point that nothing can hit."""
    in_world_frame: bool = True
    """False if the positions are in one robot's own frame, where the room cannot be placed."""
    sensors: dict[str, SensorSettings] = field(default_factory=dict)
    body_radii: dict[str, float] = field(default_factory=dict)
    """The vehicles' own, m, which a safety radius may well exceed."""
    keeps_in_view: bool = False
    target_reacts: bool = False

    @property
    def minds_the_view(self) -> bool:
        """Whether there is anything to say of who sees the target."""
        has_room = self.in_world_frame and (self.world.obstacles or self.world.map)
        is_asked = self.keeps_in_view or self.verdict.least_in_view is not None
        return bool(self.sensors or has_room or is_asked)

    @cached_property
    def scenery(self) -> Scenery | None:
        """None in an empty world. Raises InputError for a map that cannot be read."""
        if not (self.world.obstacles or self.world.map):
            return None
        from encirclement_ros.report.judge.scenery import Scenery  # Slow to import.

        return Scenery(self.world)

    @classmethod
    def of(cls, scenario: Scenario, target_reacts: bool = False) -> RunContext:
        events = sorted(scenario.events, key=lambda event: event.time)
        context = cls(
            script=[_scripted(event) for event in events],
            verdict=scenario.verdict,
            facts=_facts(scenario),
            own_law=scenario.controller.own_law,
            autostart=scenario.autostart is not False,
            absent_at_first={robot.name for robot in scenario.robots if not robot.present},
            spares={robot.name for robot in scenario.robots if robot.spare},
            actions=[(event.time, event.action, event.robot or "") for event in events],
            world=scenario.world,
            fence=scenario.safety.geofence,
            target_clearance=scenario.safety.target_clearance,
            sensors={robot.name: robot.sensor for robot in scenario.robots if robot.sensor},
            keeps_in_view=scenario.controller.keep_in_view,
            target_reacts=target_reacts or any(t.evade for t in scenario.all_targets().values()),
        )
        for name, setup in scenario.setups().items():
            context.add(name, Footprint(setup.vehicle.platform, setup.safety_radius))
            context.body_radii[name] = setup.vehicle.radius
        return context

    def add(self, name: str, body: Footprint) -> None:
        self.bodies[name] = body
        if body.traits.on_ground:
            self.grounded.add(name)

    def body(self, name: str) -> Footprint:
        """Return a robot's body. A stranger is taken to be like the first robot."""
        return self.bodies.get(name) or next(iter(self.bodies.values()), Footprint())

    def tolerances(self, members: frozenset[str], radius: float, speed: float) -> Tolerances:
        """Return the tolerances for a ring: the scenario's, or those of its loosest platform."""
        rows = {self.body(name).traits.tolerances for name in members}
        rows = rows or {Footprint().traits.tolerances}
        position, gap, speed_fraction = map(max, zip(*rows, strict=True))
        return Tolerances(
            self.verdict.position_tolerance or max(position, 0.01 * radius),
            self.verdict.gap_tolerance or gap,
            self.verdict.speed_tolerance or max(speed_fraction * abs(speed), 0.01),
        )


def name_list(names: list[str] | tuple[str, ...]) -> str:
    return ", ".join(names) if len(names) <= 4 else f"{len(names)} robots"


def _scripted(event: Event) -> ScriptedEvent:
    if event.action == "set":
        sections = {"target ": event.target, "plane ": event.plane, "": event.controller}
        changes = [
            f"{prefix}{key.replace('_', ' ')} {_show(value)}"
            for prefix, section in sections.items()
            if section is not None
            for key, value in section.dict(exclude_none=True).items()
        ]
        changes += [f"{event.robot} joins"] * bool(event.robot)
        changes += [f"over {event.over:g} s"] if event.over else []
        return ScriptedEvent(event.time, f"{event.ring}: " * bool(event.ring) + ", ".join(changes))
    if event.action == "follow":
        return ScriptedEvent(event.time, f"following {event.body}")
    if event.action == "heal":
        return ScriptedEvent(event.time, "network healed")
    who = event.robot or name_list(event.robots) or "team"
    if event.fault is not None:
        return ScriptedEvent(event.time, f"{who}'s pose: {event.fault.kind}")
    text = f"{who} {_PAST_TENSE.get(event.action, event.action)}"
    return ScriptedEvent(event.time, text, event.robot or "", event.position)


def _show(value: object) -> str:
    if isinstance(value, tuple | list):
        return f"({', '.join(map(_show, value))})"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _facts(scenario: Scenario) -> dict[str, str]:
    law, network = scenario.controller, scenario.network
    estimator = "fusion" if any(r.sensor for r in scenario.robots) else scenario.estimator.mode
    return {
        "Law": law.own_law or f"{_CONTROLLERS[law.mode]}, spacing {law.spacing}",
        **({"Shape": scenario.shape} if scenario.shape else {}),
        "Safety": scenario.safety.mode,
        "Sensing": f"{scenario.sensing}, {estimator} estimator",
        "Network": f"{network.topology}, delay {network.delay * 1e3:g} ms, "
        f"jitter {network.jitter * 1e3:g} ms, loss {network.loss * 100:g}%",
        "Rate": f"{scenario.rate:g} Hz",
        "Seed": str(scenario.seed),
    }
