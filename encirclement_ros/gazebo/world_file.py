"""The SDF world of a scenario. It refers to no other file, so Gazebo downloads nothing."""

from __future__ import annotations

import colorsys
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from transforms3d.euler import euler2quat

from encirclement_ros.gazebo import bridge, sdf
from encirclement_ros.gazebo.layout import PLAY, GazeboLayout, Placement, cue_label
from encirclement_ros.gazebo.models import add_model
from encirclement_ros.gazebo.sdf import Color
from encirclement_ros.geometry import UP
from encirclement_ros.scenario.rooms import load_room
from encirclement_ros.settings.vehicle import GRAVITY
from encirclement_ros.settings.world import Obstacle
from encirclement_ros.sim.world import TARGET

WORLD = "encirclement"
SDF_VERSION = "1.9"
"""Harmonic and Ionic both read it, and so does the older parser that Debian packages."""

_FLOOR: Color = (0.8, 0.8, 0.8, 1.0)
_OBSTACLE: Color = (0.5, 0.45, 0.4, 1.0)
_WALKER: Color = (0.3, 0.3, 0.3, 1.0)
_MAP_HEIGHT = 2.0
"""m. To the robots and the judge, a map's walls have no top."""
_TARGET: Color = (0.85, 0.1, 0.1, 1.0)


def world_file(layout: GazeboLayout, real_time_factor: float = 1.0) -> str:
    root = Element("sdf", version=SDF_VERSION)
    world = sdf.named(root, "world", WORLD, gravity=(0.0, 0.0, -GRAVITY))
    physics = SubElement(world, "physics", name="default", type="dart")
    # Gazebo truncates the step to nanoseconds, and must not lose one to rounding.
    sdf.fill(physics, max_step_size=layout.step + 1e-10, real_time_factor=real_time_factor)
    sdf.nest(world, "wind", linear_velocity=layout.scenario.world.wind)
    sdf.system(world, "physics", "Physics")
    sdf.system(world, "user-commands", "UserCommands")
    sdf.system(world, "scene-broadcaster", "SceneBroadcaster")
    if layout.onboard:
        # Without this system the lasers are inert, and the server needs no graphics.
        sdf.system(world, "sensors", "Sensors", render_engine="ogre2")
    _add_play_cue(world, layout)
    for index, placement in layout.cues.items():
        _add_placement_cue(world, cue_label(index), placement)
    _add_scenery(world, layout.scenario.world.obstacles)
    if layout.scenario.world.map:
        _add_map(world, layout.scenario.world.map)
    for name, walker in layout.scenario.world.moving.items():
        _add_walker(world, name, walker)
    for index, name in enumerate(layout.robots):
        # Steps of the golden ratio keep hues apart, and the range leaves red to the target.
        hue = 0.1 + 0.75 * ((0.65 + 0.618 * index) % 1.0)
        add_model(world, layout, name, (*colorsys.hsv_to_rgb(hue, 0.75, 0.85), 1.0))
    add_model(world, layout, TARGET, _TARGET)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode", xml_declaration=True) + "\n"


def _add_cue(world: Element, label: str, service: str, kind: str, request: str) -> Element:
    """Make Gazebo call a service of its own when a label arrives on the cue topic.

    This needs no message but a string, where the bridge's services differ from release to release.
    """
    plugin = sdf.system(world, "triggered-publisher", "TriggeredPublisher")
    source = SubElement(
        plugin, "input", type=bridge.CUE.gazebo_type, topic=bridge.CUE.gazebo_path()
    )
    SubElement(source, "match", field="data").text = f'"{label}"'
    SubElement(
        plugin,
        "service",
        name=f"/world/{WORLD}/{service}",
        reqType=f"gz.msgs.{kind}",
        repType="gz.msgs.Boolean",
        reqMsg=request,
        timeout="5000",
    )
    return plugin


def _add_play_cue(world: Element, layout: GazeboLayout) -> None:
    plugin = _add_cue(world, PLAY, "control", "WorldControl", "pause: false")
    for name, start in layout.starts.items():
        if layout.is_airborne(name, start.position):
            # Rotors stand still until the first command, which must not come after the first step.
            topic = bridge.CMD_VEL.gazebo_path(name)
            hover = SubElement(plugin, "output", type=bridge.CMD_VEL.gazebo_type, topic=topic)
            hover.text = "linear {z: 0}"


def _add_placement_cue(world: Element, label: str, placement: Placement) -> None:
    (x, y, z), (qw, _, _, qz) = placement.position, euler2quat(0.0, 0.0, placement.yaw).tolist()
    request = (
        f'name: "{placement.name}" position {{x: {x!r} y: {y!r} z: {z!r}}} '
        f"orientation {{w: {qw!r} z: {qz!r}}}"
    )
    # With no delay, the system's worker can wake before the call is queued, and miss it.
    sdf.fill(_add_cue(world, label, "set_pose", "Pose", request), delay_ms=1)


def _add_scenery(world: Element, obstacles: tuple[Obstacle, ...]) -> None:
    """Models and lights share one set of names. A hyphen keeps these from any robot's."""
    sun = SubElement(world, "light", name="the-sun", type="directional")
    sdf.fill(sun, cast_shadows=True, diffuse=(0.9, 0.9, 0.9, 1.0), direction=(-0.3, 0.2, -0.9))
    ground = sdf.named(sdf.named(world, "model", "the-ground", static=True), "link", "ground")
    sdf.collision(ground, "ground", 1.0, sdf.pose(), "plane", normal=UP, size=(100.0, 100.0))
    sdf.visual(ground, "ground", _FLOOR, sdf.pose(), "plane", normal=UP, size=(100.0, 100.0))
    for index, obstacle in enumerate(obstacles):
        if obstacle.moves:
            continue
        place = sdf.pose((*obstacle.position, obstacle.height / 2), yaw=obstacle.yaw)
        model = sdf.named(world, "model", f"obstacle-{index}", static=True, pose=place)
        size: dict[str, sdf.Value] = (
            {"size": (*obstacle.size, obstacle.height)}
            if obstacle.size is not None
            else {"radius": obstacle.radius or 0.0, "length": obstacle.height}
        )
        body = sdf.named(model, "link", "obstacle")
        sdf.collision(body, "obstacle", 1.0, sdf.pose(), obstacle.shape, **size)
        sdf.visual(body, "obstacle", _OBSTACLE, sdf.pose(), obstacle.shape, **size)


def _add_map(world: Element, map_file: str) -> None:
    walls = sdf.named(sdf.named(world, "model", "the-map", static=True), "link", "walls")
    for index, (x, y, length, width, yaw, *_) in enumerate(load_room((), map_file).solids.tolist()):
        place, size = (
            sdf.pose((x, y, _MAP_HEIGHT / 2), yaw=yaw),
            (2 * length, 2 * width, _MAP_HEIGHT),
        )
        sdf.collision(walls, f"wall_{index}", 1.0, place, "box", size=size)
        sdf.visual(walls, f"wall_{index}", _OBSTACLE, place, "box", size=size)


def _add_walker(world: Element, name: str, walker: Obstacle) -> None:
    """Add a weightless cylinder that lasers see and nothing touches, moved as a point robot is."""
    place = sdf.pose((*walker.position, walker.height / 2))
    model = sdf.named(world, "model", f"walker-{name}", pose=place)
    body = sdf.fill(sdf.link(model, "body", 1.0, (1.0, 1.0, 1.0)), gravity=False)
    radius = walker.radius or 0.0
    sdf.visual(body, "body", _WALKER, sdf.pose(), "cylinder", radius=radius, length=walker.height)
    topic = bridge.CMD_VEL.gazebo_path(bridge.walker(name))
    sdf.system(model, "velocity-control", "VelocityControl", topic=topic)
