"""The module that holds each executable's `main`. setup.py reads this table too."""

EXECUTABLES = {
    "controller": "encirclement_ros.nodes.robot.controller",
    "director": "encirclement_ros.nodes.simulation.director",
    "estimator": "encirclement_ros.nodes.robot.estimator",
    "gazebo_world": "encirclement_ros.nodes.simulation.gazebo_world",
    "hardware_robot": "encirclement_ros.nodes.hardware.robot",
    "khepera_driver": "encirclement_ros.nodes.hardware.khepera",
    "localization": "encirclement_ros.nodes.robot.localization",
    "mavlink_driver": "encirclement_ros.nodes.hardware.mavlink",
    "monitor": "encirclement_ros.nodes.observers.monitor",
    "monitor_plots": "encirclement_ros.nodes.observers.plots",
    "pose_source": "encirclement_ros.nodes.hardware.pose_source",
    "radio": "encirclement_ros.nodes.hardware.radio",
    "recorder": "encirclement_ros.nodes.observers.recorder",
    "robot": "encirclement_ros.nodes.robot.process",
    "simulator": "encirclement_ros.nodes.simulation.simulator",
    "tracker": "encirclement_ros.nodes.robot.lockstep",
    "watchdog": "encirclement_ros.nodes.hardware.watchdog",
}
