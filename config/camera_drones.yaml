# Four camera drones follow a walking person, whom nobody tracks from outside. Each camera gives
# only a direction, misses one frame in ten, and now and then reports something else.
# See docs/cameras.md.
duration: 50
controller:
  radius: 3.0
  angular_speed: 0.2
  heading: target
  gains: {phase: 1.0}
safety: {target_clearance: 1.5}
target:
  position: [0, 0, 1.6]
  waypoints:
    - [6, 0, 1.6]
    - [10, 1, 1.6]
    - [13, 4, 1.6]
    - [14, 8, 1.6]
    - [13, 12, 1.6]
    - [10, 15, 1.6]
    - [6, 16, 1.6]
    - [0, 16, 1.6]
    - [-4, 17, 1.6]
  speed: 1.0
verdict: {hold_time: 3, settle_time: 10, rms_tolerance: 0.1, worst_tolerance: 0.6}
robots:
  - name: r1
    platform: quadrotor
    position: [2, 4, 2]
    yaw: -2.0
    sensor: &camera
      {kind: bearing, noise: 0.01, range: 12, field_of_view: 1.4, missed: 0.1, false_detections: 0.02}
  - {name: r2, platform: quadrotor, position: [-3, 3, 2], yaw: -0.8, sensor: *camera}
  - {name: r3, platform: quadrotor, position: [-3, -3, 2], yaw: 0.8, sensor: *camera}
  - {name: r4, platform: quadrotor, position: [2, -4, 2], yaw: 2.0, sensor: *camera}
