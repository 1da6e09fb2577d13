# As r3 sets off after the target at 20 s, its space makes it ease off and then speed up again.
# If its attitude rings, it swerves out of the side of that space.
duration: 21.5
robots:
  - {name: r1, position: [-2.716, -2.941, 0], yaw: -0.268, platform: quadrotor, informed: true}
  - {name: r2, position: [-0.905, -2.941, 0], yaw: -2.895, platform: quadrotor, informed: true}
  - {name: r3, position: [-1.811, -2.941, 0], yaw: -2.082, platform: quadrotor, informed: true}
  - {name: r4, position: [0, -2.941, 0], yaw: 2.996, platform: quadrotor, informed: true}
  - {name: r5, position: [0.905, -2.941, 0], yaw: -1.92, platform: quadrotor, informed: true}
  - {name: r6, position: [1.811, -2.941, 0], yaw: -2.785, platform: quadrotor, informed: true}
  - {name: r7, position: [0, -8.941, 0], yaw: 0.06, platform: quadrotor, present: false}
controller:
  mode: consensus
  radius: 2.451
  angular_speed: 0.408
  spacing: slots
  gains: {radius: 0.7, height: 1.05, phase: 1.4, speed: 1.47}
network: {delay: 0.1}
target: {position: [0, 0, 2.5]}
targets:
  - {name: second, position: [1.819, 7.125, 2.5]}
events:
  - {time: 4.88, action: set, controller: {height: 1.409}, over: 4.476}
  - {time: 5.46, action: add, robot: r7, position: [0, -8.941, 0]}
  - {time: 5.57, action: set, target: {velocity: [0.3, 1.47, 0]}}
  - {time: 7.77, action: home}
  - {time: 10.15, action: start, robot: r5}
  - {time: 18.5, action: start}
