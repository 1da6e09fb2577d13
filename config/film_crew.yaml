# Four camera drones with gimbals film a person, whom nobody tracks from outside. Their detectors
# are late and stamp their images wrongly. They give way to keep their lines of sight clear among
# trees, then rise and form an arc ahead of the person. See docs/cameras.md.
duration: 60
controller:
  radius: 3.5
  angular_speed: 0.2
  keep_in_view: true
  search_time: 15
safety: {target_clearance: 1.0}
target:
  position: [0, 0, 1.6]
  waypoints: [[14, 0, 1.6], [24, 4, 1.6], [42, 4, 1.6], [42, 30, 1.6]]
  speed: 1.0
world:
  obstacles:
    - &tree {shape: cylinder, position: [7, 2.2], radius: 0.2, height: 6}
    - {<<: *tree, position: [10, -1.8]}
    - {<<: *tree, position: [13, 3.4]}
    - {<<: *tree, position: [16, -2.0]}
    - {<<: *tree, position: [19, 4.6]}
    - {<<: *tree, position: [22, 0.6]}
    - {<<: *tree, position: [26, 6.5]}
    - {<<: *tree, position: [28, 1.4]}
events:
  - {time: 32, action: set, controller: {height: 2, arc: 2.0, arc_bearing: 0}, over: 5}
verdict: {hold_time: 3, least_in_view: 0.95}
robots:
  - name: r1
    platform: quadrotor
    position: [2.5, 2.5, 1.6]
    yaw: -2.36
    sensor: &camera
      {kind: bearing, gimbal: true, field_of_view: 1.0, missed: 0.1, latency: 0.15, stamp_error: 0.05}
  - {name: r2, platform: quadrotor, position: [-2.5, 2.5, 1.6], yaw: -0.79, sensor: *camera}
  - {name: r3, platform: quadrotor, position: [-2.5, -2.5, 1.6], yaw: 0.79, sensor: *camera}
  - {name: r4, platform: quadrotor, position: [2.5, -2.5, 1.6], yaw: 2.36, sensor: *camera}
