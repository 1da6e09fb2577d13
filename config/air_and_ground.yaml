# Three Crazyflies take off and circle over three TurtleBots, which drive round the same target.
# The lock keeps each Crazyflie midway between two of them. See docs/rings.md.
duration: 40
controller:
  angular_speed: 0.15
  gains: {radius: 0.5, height: 1.0, phase: 0.7}
rings:
  - {name: ground, radius: 0.7}
  - {name: air, radius: 0.9, height: 1.0, lock: {to: ground, angle: 1.047}}
target: {position: [0, 0, 0], velocity: [0.02, 0, 0]}
verdict: {position_tolerance: 0.03}
robots:
  - {name: tb1, preset: turtlebot3, ring: ground, position: [1.0, 0.0, 0], yaw: 1.6}
  - {name: tb2, preset: turtlebot3, ring: ground, position: [-0.3, 0.9, 0], yaw: 3.1}
  - {name: tb3, preset: turtlebot3, ring: ground, position: [-0.6, -0.7, 0], yaw: -0.7}
  - {name: cf1, preset: crazyflie, ring: air, position: [1.5, 1.0, 0]}
  - {name: cf2, preset: crazyflie, ring: air, position: [-1.7, 0.5, 0]}
  - {name: cf3, preset: crazyflie, ring: air, position: [0.5, -1.6, 0]}
