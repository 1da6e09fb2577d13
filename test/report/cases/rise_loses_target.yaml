duration: 20
controller: {radius: 4, angular_speed: 0.2, heading: target}
rings: [{name: main}]
target: {position: [0, 0, 1.6]}
robots:
  - {name: d1, platform: quadrotor, position: [4, 0, 1.6], yaw: 3.14, sensor: &c {kind: bearing, field_of_view: 1.0}}
  - {name: d2, platform: quadrotor, position: [-2, 3.46, 1.6], yaw: -1.05, sensor: *c}
  - {name: d3, platform: quadrotor, position: [-2, -3.46, 1.6], yaw: 1.05, sensor: *c}
events: [{time: 8, action: set, ring: main, controller: {height: 3}}]
