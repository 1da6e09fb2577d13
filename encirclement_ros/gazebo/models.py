"""Our vehicles as SDF models, built from a `Vehicle`'s figures out of plain shapes."""

from __future__ import annotations

import math
from xml.etree.ElementTree import Element, SubElement

from encirclement_ros.gazebo import bridge, sdf
from encirclement_ros.gazebo.layout import GazeboLayout
from encirclement_ros.gazebo.sdf import Color
from encirclement_ros.geometry import UP
from encirclement_ros.localization.localizer import body_radius
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.settings.vehicle import GRAVITY, Vehicle
from encirclement_ros.sim import laser
from encirclement_ros.wire.conversions import BODY_FRAME, WORLD_FRAME

_DARK: Color = (0.12, 0.12, 0.12, 1.0)

_ROTORS = ((1, 1, 1), (-1, 1, -1), (-1, -1, 1), (1, -1, -1))
"""Signs of each rotor's x, y and turning direction."""
_ROTOR_MASS = 0.005
"""Each rotor's share of the mass."""
_HOVER_ROTOR_SPEED = 300.0
"""rad/s, whatever the size. Gazebo drops a controller whose force constants are tiny."""
_ROTOR_SLOWDOWN = 10.0
_ROTOR_LAG = 0.15
"""As a share of the attitude's lag."""
_TORQUE_PER_THRUST = 0.1
"""A rotor's reaction torque per unit of thrust, in arm lengths."""
_DAMPING_RATIO = 0.85
_YAW_RATE_GAIN = 4.0
"""1/s."""

_WHEEL_MASS = 0.04
"""Each wheel's share of the mass."""
_TRACTION = 0.3 * GRAVITY
"""The least that the wheels may accelerate, m/s^2: well within their grip."""


def add_model(world: Element, layout: GazeboLayout, name: str, color: Color) -> None:
    setup, start = layout.setups[name], layout.starts[name]
    model = sdf.named(world, "model", name, pose=sdf.pose(start.position, yaw=start.yaw))
    # Gazebo publishes at the first step that is a whole period after the last, to the nanosecond.
    odometry_rate = 1.0 / (layout.step * (layout.steps_per_tick - 0.5))
    if setup.vehicle.traits.flies:
        _quadrotor(model, setup.vehicle, color)
        _autopilot(model, name, setup.vehicle)
    elif setup.vehicle.traits.differential:
        _laser(_wheeled_robot(model, setup.vehicle, color), setup, color)
        _wheel_drive(model, name, setup.vehicle, odometry_rate)
    else:
        _point(model, name, setup.vehicle, color)
    sdf.system(
        model,
        "odometry-publisher",
        "OdometryPublisher",
        dimensions=3,
        odom_topic=bridge.TRUE_ODOM.gazebo_path(name),
        odom_frame=WORLD_FRAME,
        robot_base_frame=f"{name}/{BODY_FRAME}",
        odom_publish_frequency=odometry_rate,
    )


def _point(model: Element, name: str, vehicle: Vehicle, color: Color) -> None:
    """Add a weightless ball that touches nothing, and whose velocity is its command."""
    body = sdf.fill(sdf.link(model, BODY_FRAME, 1.0, (1.0, 1.0, 1.0)), gravity=False)
    sdf.visual(body, "ball", color, sdf.pose(), "sphere", radius=vehicle.radius)
    sdf.system(model, "velocity-control", "VelocityControl", topic=bridge.CMD_VEL.gazebo_path(name))


def _tipping_inertia(vehicle: Vehicle) -> float:
    """Return a quadrotor's moment of inertia about x and y, kg m^2. About z it is twice this."""
    return 0.25 * vehicle.mass * vehicle.arm_length**2


def _quadrotor(model: Element, vehicle: Vehicle, color: Color) -> None:
    """Add four rotors in an X. The origin is the centre of mass."""
    arm, height, inertia = vehicle.arm_length, vehicle.height, _tipping_inertia(vehicle)
    frame_mass, rotor_mass = (1 - 4 * _ROTOR_MASS) * vehicle.mass, _ROTOR_MASS * vehicle.mass
    body = sdf.link(model, BODY_FRAME, frame_mass, (inertia, inertia, 1.99 * inertia))
    side = math.sqrt(2 * max(vehicle.radius**2 - height**2 / 4, vehicle.radius**2 / 4))
    sdf.collision(body, "hull", 1.0, sdf.pose(), "box", size=(side, side, height))
    sdf.visual(body, "hub", color, sdf.pose(), "box", size=(0.8 * arm, 0.5 * arm, height))
    for number, yaw in enumerate((math.pi / 4, -math.pi / 4)):
        size = (2 * arm, arm / 8, arm / 12)
        sdf.visual(body, f"arm_{number}", color, sdf.pose(yaw=yaw), "box", size=size)
    offset, blade = arm / math.sqrt(2), vehicle.radius - arm
    spin = rotor_mass * blade**2 / 2
    for number, (x, y, _) in enumerate(_ROTORS):
        name, position = f"rotor_{number}", (x * offset, y * offset, 0.0)
        rotor = sdf.link(model, name, rotor_mass, (0.51 * spin, 0.51 * spin, spin), position)
        size = (2 * blade, blade / 4, arm / 50)
        sdf.visual(rotor, "blade", _DARK, sdf.pose((0.0, 0.0, arm / 12)), "box", size=size)
        sdf.hinge(model, f"{name}_joint", BODY_FRAME, name, UP)


def _autopilot(model: Element, name: str, vehicle: Vehicle) -> None:
    """Add motors and a velocity loop with the lags, limits and drag that the tracker expects."""
    mass, inertia = vehicle.mass, _tipping_inertia(vehicle)
    force_constant = mass * GRAVITY / (4 * _HOVER_ROTOR_SPEED**2)
    moment_constant = _TORQUE_PER_THRUST * vehicle.arm_length
    for number, (_, _, direction) in enumerate(_ROTORS):
        sdf.system(
            model,
            "multicopter-motor-model",
            "MulticopterMotorModel",
            robotNamespace=bridge.namespace(name),
            commandSubTopic="rotor_speeds",
            jointName=f"rotor_{number}_joint",
            linkName=f"rotor_{number}",
            actuator_number=number,
            turningDirection="ccw" if direction > 0 else "cw",
            motorType="velocity",
            motorConstant=force_constant,
            momentConstant=moment_constant,
            maxRotVelocity=_HOVER_ROTOR_SPEED * math.sqrt(vehicle.thrust_to_weight),
            timeConstantUp=_ROTOR_LAG * vehicle.attitude_lag,
            timeConstantDown=_ROTOR_LAG * vehicle.attitude_lag,
            rotorDragCoefficient=vehicle.drag * mass / (4 * _HOVER_ROTOR_SPEED),
            rollingMomentCoefficient=0.0,
            rotorVelocitySlowdownSim=_ROTOR_SLOWDOWN,
        )
    frequency = 2 * _DAMPING_RATIO / vehicle.attitude_lag
    stiffness, damping = inertia * frequency**2, inertia * 2 * _DAMPING_RATIO * frequency
    sideways = GRAVITY * math.tan(vehicle.max_tilt)
    upward = GRAVITY * min(0.65, vehicle.thrust_to_weight - 1.0)
    controller = sdf.system(
        model,
        "multicopter-control",
        "MulticopterVelocityControl",
        robotNamespace=bridge.namespace(name),
        commandSubTopic=bridge.CMD_VEL.gazebo_name,
        enableSubTopic=bridge.ROTORS.gazebo_name,
        comLinkName=BODY_FRAME,
        velocityGain=(mass / vehicle.velocity_lag,) * 3,
        attitudeGain=(stiffness, stiffness, 0.0),
        angularRateGain=(damping, damping, 2 * inertia * _YAW_RATE_GAIN),
        maximumLinearAcceleration=(sideways, sideways, upward),
    )
    rotors = SubElement(controller, "rotorConfiguration")
    for number, (_, _, direction) in enumerate(_ROTORS):
        sdf.nest(
            rotors,
            "rotor",
            jointName=f"rotor_{number}_joint",
            forceConstant=force_constant,
            momentConstant=moment_constant,
            direction=direction,
        )


def _wheeled_robot(model: Element, vehicle: Vehicle, color: Color) -> Element:
    """Add a round body on two wheels and two skids. The origin is on the ground, under the axle."""
    wheel, reach, mass = vehicle.wheel_radius, vehicle.radius, vehicle.mass
    chassis = (1 - 2 * _WHEEL_MASS) * mass
    tipping = chassis * (reach**2 / 4 + vehicle.height**2 / 12)
    inertia = (tipping, tipping, chassis * reach**2 / 2)
    body = sdf.link(model, BODY_FRAME, chassis, inertia, center_of_mass=(-0.1 * reach, 0.0, wheel))
    clearance = min(wheel / 2, vehicle.height / 4)
    length = vehicle.height - clearance
    middle = sdf.pose((0.0, 0.0, clearance + length / 2))
    sdf.collision(body, "hull", 0.2, middle, "cylinder", radius=reach, length=length)
    sdf.visual(body, "hull", color, middle, "cylinder", radius=reach, length=length)
    # It rests on the rear skid. The front one rides clear, so that the wheels carry the weight.
    for name, x, lift in (("rear_skid", -0.8 * reach, 0.0), ("front_skid", 0.8 * reach, 3e-4)):
        place = sdf.pose((x, 0.0, clearance + lift))
        sdf.collision(body, name, 0.0, place, "sphere", radius=clearance)
    for name, side in (("left_wheel", 1), ("right_wheel", -1)):
        spin = _WHEEL_MASS * mass * wheel**2 / 2
        position = (0.0, side * vehicle.wheel_base / 2, wheel)
        tyre = sdf.link(model, name, _WHEEL_MASS * mass, (spin, spin, spin), position)
        # A sphere touches at one point, so the wheel base is exactly the one that odometry assumes.
        sdf.collision(tyre, "tyre", 1.0, sdf.pose(), "sphere", radius=wheel)
        upright = sdf.pose(roll=math.pi / 2)
        sdf.visual(tyre, "tyre", _DARK, upright, "cylinder", radius=wheel, length=wheel / 3)
        sdf.hinge(model, f"{name}_joint", BODY_FRAME, name, (0.0, 1.0, 0.0))
    return body


def _laser(body: Element, setup: RobotSetup, color: Color) -> None:
    """Add a URG-04LX, and the collar by which other scanners see this robot."""
    forward, left, yaw = setup.onboard.laser_pose
    radius = body_radius(setup)
    beams = sdf.pose((0.0, 0.0, laser.HEIGHT))
    sdf.visual(body, "collar", color, beams, "cylinder", radius=radius, length=0.06)
    nose = sdf.pose((radius / 2, 0.0, max(laser.HEIGHT + 0.03, setup.vehicle.height)))
    sdf.visual(body, "heading", _DARK, nose, "box", size=(0.8 * radius, radius / 4, 0.004))
    sensor = sdf.fill(
        SubElement(body, "sensor", name="laser", type="gpu_lidar"),
        pose=sdf.pose((forward, left, laser.HEIGHT), yaw=yaw),
        topic=bridge.SCAN.gazebo_path(setup.name),
        update_rate=1.0 / laser.PERIOD,
    )
    lidar = SubElement(sensor, "lidar")
    sdf.nest(
        lidar,
        "scan/horizontal",
        samples=laser.BEAMS,
        resolution=1,
        min_angle=laser.ANGLE_MIN,
        max_angle=laser.ANGLE_MIN + (laser.BEAMS - 1) * laser.ANGLE_INCREMENT,
    )
    # The scanner would otherwise see its own robot.
    nearest = max(radius, setup.vehicle.radius) + math.hypot(forward, left) + 0.005
    sdf.nest(lidar, "range", min=nearest, max=laser.RATED_RANGE, resolution=0.001)
    sdf.nest(lidar, "noise", type="gaussian", mean=0.0, stddev=setup.onboard.range_noise)


def _wheel_drive(model: Element, name: str, vehicle: Vehicle, odometry_rate: float) -> None:
    linear = max(_TRACTION, vehicle.max_acceleration or 0.0)
    angular = linear / vehicle.wheel_base
    sdf.system(
        model,
        "diff-drive",
        "DiffDrive",
        left_joint="left_wheel_joint",
        right_joint="right_wheel_joint",
        wheel_separation=vehicle.wheel_base,
        wheel_radius=vehicle.wheel_radius,
        min_linear_velocity=-vehicle.max_wheel_speed,
        max_linear_velocity=vehicle.max_wheel_speed,
        min_linear_acceleration=-linear,
        max_linear_acceleration=linear,
        min_angular_acceleration=-angular,
        max_angular_acceleration=angular,
        topic=bridge.CMD_VEL.gazebo_path(name),
        odom_topic=bridge.WHEEL_ODOM.gazebo_path(name),
        frame_id=f"{name}/odom",
        child_frame_id=f"{name}/{BODY_FRAME}",
        odom_publish_frequency=odometry_rate,
    )
