# A quadrotor is cut off, and stopped a second later.
duration: 25
robots:
  - {name: r1, position: [2, 0, 0], informed: true, platform: quadrotor}
  - {name: r2, position: [-1, 1.73, 0], informed: true, platform: quadrotor}
  - {name: r3, position: [-1, -1.73, 0], informed: true, platform: quadrotor}
events:
  - {time: 10, action: partition, robots: [r3]}
  - {time: 11, action: stop, robot: r3}
