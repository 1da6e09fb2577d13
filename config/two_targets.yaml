# Three quadrotors, two targets, and a pillar between them. examples/shot_list.py directs them.
controller: {radius: 3.0, angular_speed: 0.25}
target: {position: [0, 0, 2]}
targets:
  - {name: second, position: [14, 5, 2]}
world:
  obstacles:
    - {shape: cylinder, position: [7.5, 2.5], radius: 0.3, height: 8}
robots:
  - {name: r1, platform: quadrotor, position: [-2, -5, 0], informed: true}
  - {name: r2, platform: quadrotor, position: [0, -5, 0]}
  - {name: r3, platform: quadrotor, position: [2, -5, 0]}
