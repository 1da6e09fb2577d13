duration: 50
controller: {radius: 6, angular_speed: 0.25, gains: {radius: 0.5, height: 0.5, phase: 0.5}}
safety: {radius: 0.8, geofence: {min: [-12, -4.5, 0], max: [12, 12, 9]}}
tracker: {takeoff_height: 2.5}
target: {position: [0, 0, 4]}
robots:
  - {name: r1, platform: quadrotor, position: [8.5, 1.5, 0], max_speed: 2.5, vehicle: &v {max_acceleration: 2.0, response_time: 0.4, tracking_error: 1.1}}
  - {name: r2, platform: quadrotor, position: [-6, -2, 0], max_speed: 2.5, vehicle: *v}
