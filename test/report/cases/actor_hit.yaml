duration: 25
controller: {radius: 4, angular_speed: 0}
safety: {target_clearance: 1.5}
target: {position: [0, 0, 1.6]}
robots:
  - {name: d1, platform: quadrotor, position: [4, 0, 1.6]}
  - {name: d2, platform: quadrotor, position: [-2, 3.46, 1.6]}
  - {name: d3, platform: quadrotor, position: [-2, -3.46, 1.6]}
events:
  - {time: 5, action: stop, robot: d1}
  - {time: 6, action: set, target: {velocity: [1.4, 0, 0]}}
