# The target leads four TurtleBots past a pillar and through a door that is three robots wide.
# The circle bends, breaks up into a file at the door, and forms again in the next room.
duration: 90
rate: 10
controller:
  radius: 0.6
  angular_speed: 0.16
  gains: {radius: 0.5, phase: 0.8}
target:
  position: [0, 0, 0]
  waypoints: [[3.6, 0, 0]]
  speed: 0.055
robots:
  - {name: r1, preset: turtlebot3, position: [0.6, 0, 0], yaw: 1.6}
  - {name: r2, preset: turtlebot3, position: [0, 0.6, 0], yaw: 3.1}
  - {name: r3, preset: turtlebot3, position: [-0.6, 0, 0], yaw: -1.6}
  - {name: r4, preset: turtlebot3, position: [0, -0.6, 0], yaw: 0.0}
world:
  obstacles:
    - {name: pillar, shape: cylinder, position: [0.7, 0.55], radius: 0.1, height: 0.6}
    - {name: left_wall, shape: box, position: [2.2, 1.07], size: [0.1, 1.5], height: 0.6}
    - {name: right_wall, shape: box, position: [2.2, -1.07], size: [0.1, 1.5], height: 0.6}
