# r5 heads for a pillar at full speed when its software dies, and its last command runs on.
duration: 5
robots:
  - {name: r1, position: [-0.25, 2.39, 0], informed: true, max_speed: 3}
  - {name: r2, position: [-1.46, -1.91, 0], informed: true, max_speed: 3}
  - {name: r3, position: [-2.06, 1.23, 0], informed: true, max_speed: 3}
  - {name: r4, position: [0.94, -2.21, 0], informed: true, max_speed: 3}
  - {name: r5, position: [2.26, 0.81, 0], informed: true, max_speed: 3}
controller: {angular_speed: 0.6}
target: {position: [0, 0, 2], velocity: [0.76, 1.09, 0]}
world:
  obstacles:
    - {shape: cylinder, position: [2.37, 5.28], radius: 0.25, height: 6}
    - {shape: cylinder, position: [2.39, 2.91], radius: 0.25, height: 6}
    - {shape: cylinder, position: [-1.44, -0.1], radius: 0.25, height: 6}
events:
  - {time: 0.23, action: kill, robot: r2}
  - {time: 0.33, action: restart, robot: r2}
  - {time: 3.23, action: kill, robot: r5}
