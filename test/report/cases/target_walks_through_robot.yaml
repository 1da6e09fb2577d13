duration: 25
controller: {radius: 2, angular_speed: 0.5}
target: {position: [0, 0, 1.5], velocity: [1, 0, 0]}
robots:
  - {name: r1, position: [2, 0, 1.5], informed: true, max_speed: 3}
  - {name: r2, position: [0, 2, 1.5], informed: true, max_speed: 3}
  - {name: r3, position: [-2, 0, 1.5], informed: true, max_speed: 3}
  - {name: r4, position: [0, -2, 1.5], informed: true, max_speed: 3}
events:
  - {time: 12.55, action: kill, robot: r1}
