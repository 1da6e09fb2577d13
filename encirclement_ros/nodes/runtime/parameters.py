"""Declares a node's parameters from the settings' schema, and checks every change to them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from encirclement_ros.errors import InputError
from encirclement_ros.nodes.runtime.rclpy_internals import given_parameters
from encirclement_ros.settings import fields
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.parameters import (
    Parameters,
    is_live,
    near_names,
    parameter_fields,
    parse_setup,
    setup_parameters,
    widen,
)
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.tracking import diff_drive, quadrotor, tracker_rate


def declare_option(node: Node, name: str, default: Any, description: str) -> Any:
    """Declare a read-only parameter that is no part of a robot's setup, and return its value."""
    value = given_parameters(node).get(name, default)
    if isinstance(default, float) and type(value) is int:
        value = float(value)
    if type(value) is not type(default):
        raise InputError(f"{name}: {value!r} is no {type(default).__name__}; give one")
    descriptor = ParameterDescriptor(description=description, read_only=True)
    node.declare_parameter(name, value, descriptor, ignore_override=True)
    return value


def warn_of_unused_parameters(nodes: Sequence[Node]) -> None:
    """Name what the nodes of a process were started with, and would ignore in silence."""
    declared = [name for node in nodes for name in node.get_parameters_by_prefix("")]
    # One file may serve all of a robot's processes.
    known = dict.fromkeys([*parameter_fields(), *declared])
    unused = {name: node for node in nodes for name in given_parameters(node) if name not in known}
    for name, node in unused.items():
        if not name.startswith("qos_overrides."):
            near = " or ".join(near_names(name, known))
            fix = f"did you mean {near}?" if near else "`ros2 param list` shows them all"
            node.get_logger().warning(f"ignoring {name}, which is no parameter; {fix}")


class SetupParameters:
    """The sections of a robot's setup that one node declares."""

    def __init__(
        self,
        node: Node,
        robot: str,
        sections: Collection[str],
        live_sections: Collection[str],
        check: Callable[[RobotSetup], None],
        apply: Callable[[RobotSetup], None],
    ) -> None:
        """`check` refuses a change by raising InputError, and `apply` is told of one made."""
        self._node, self._check, self._apply = node, check, apply
        self._keys = {key for key in parameter_fields() if _section(key) in sections}
        self._keys -= node.get_parameters_by_prefix("").keys()
        self._reflecting = False
        given = given_parameters(node)
        self.setup = parse_setup(robot, {k: v for k, v in given.items() if _section(k) in sections})
        self._values = setup_parameters(self.setup)
        declarations: list[Any] = []
        shown = _derived_defaults(self.setup) | self._values
        for key in sorted(self._keys):
            value = shown.get(key)
            live = _section(key) in live_sections and is_live(key)
            declarations.append((key, value, _describe(key, live, unset=value is None)))
        node.declare_parameters("", declarations, ignore_override=True)
        node.add_pre_set_parameters_callback(self._widen)
        node.add_on_set_parameters_callback(self._validate)
        node.add_post_set_parameters_callback(self._commit)

    def reflect(self, values: Parameters) -> None:
        """Show values that came into force some other way, as by the team's orders."""
        changed = [
            Parameter(key, value=widen(key, value))
            for key, value in values.items()
            if widen(key, value) != self._values.get(key)
        ]
        if changed:
            self._reflecting = True
            try:
                self._node.set_parameters_atomically(changed)
            finally:
                self._reflecting = False

    def _widen(self, parameters: list[Parameter]) -> list[Parameter]:
        return [
            Parameter(p.name, value=widen(p.name, p.value)) if p.name in self._keys else p
            for p in parameters
        ]

    def _changed(self, parameters: list[Parameter]) -> RobotSetup | None:
        changes = {p.name: p.value for p in parameters if p.name in self._keys}
        return parse_setup(self.setup.name, self._values | changes) if changes else None

    def _validate(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            setup = self._changed(parameters)
            if setup is not None and not self._reflecting:
                self._check(setup)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _commit(self, parameters: list[Parameter]) -> None:
        if (setup := self._changed(parameters)) is not None:
            self.setup, self._values = setup, setup_parameters(setup)
            if not self._reflecting:
                self._apply(setup)


def _section(key: str) -> str:
    return key.partition(".")[0]


def _derived_defaults(setup: RobotSetup) -> Parameters:
    """Return the values in force of the parameters whose default follows from the vehicle."""
    margins, traits = Margins(setup), setup.vehicle.traits
    values = {
        "safety.radius": setup.safety_radius,
        "safety.target_clearance": margins.target_clearance,
        "safety.ground_clearance": margins.ground_clearance,
        "tracker.rate": tracker_rate(setup),
    }
    if traits.flies or traits.differential:
        gains = (quadrotor if traits.flies else diff_drive).gains(setup)
        values["tracker.position_gain"], values["tracker.velocity_gain"] = gains
    return values


def _describe(key: str, live: bool, unset: bool) -> ParameterDescriptor:
    """Give the bounds in words only. Of a range, rqt makes a slider with 100 m to the step."""
    field = parameter_fields()[key]
    choices = fields.choices_of(field)
    return ParameterDescriptor(
        description=field.field_info.description or "",
        additional_constraints=(
            "one of: " + ", ".join(map(str, choices)) if choices else fields.bounds_of(field)
        ),
        read_only=not live,
        # A typed parameter with no value makes rclpy fail the whole request that it is part of.
        dynamic_typing=unset,
    )
