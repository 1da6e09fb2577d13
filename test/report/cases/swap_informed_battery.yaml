duration: 75
controller: {radius: 4, angular_speed: 0.2, heading: target}
target: {position: [0, 0, 1.6], velocity: [0.5, 0, 0]}
robots:
  - {name: d1, platform: quadrotor, position: [-5, -3, 0]}
  - {name: d2, platform: quadrotor, position: [-5, -1, 0]}
  - {name: d3, platform: quadrotor, position: [-5, 1, 0]}
  - {name: d4, platform: quadrotor, position: [-5, 3, 0]}
events:
  - {time: 15, action: land, robot: d1}
  - {time: 28, action: remove, robot: d1}
