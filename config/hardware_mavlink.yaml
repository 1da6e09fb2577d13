# Three PX4 or ArduPilot multicopters over MAVLink, outdoors. x is east and y is north of the datum.
# Each is placed by its own global position, so it need only stand near its `position`.
# The ports are those that SITL sends to on this computer. See docs/hardware_autopilots.md.
world:
  datum: {latitude: 47.3977, longitude: 8.5456, altitude: 488}
controller:
  radius: 8.0
  angular_speed: 0.2
  gains: {radius: 0.5, height: 0.5, phase: 0.5}
safety:
  radius: 0.5
  geofence: {min: [-20, -20, 0], max: [20, 20, 12]}
tracker: {takeoff_height: 3.0}
verdict: {position_tolerance: 1.0, speed_tolerance: 0.04}
target:
  position: [0, 0, 5]
  connection: {fixed: true}
robots:
  - name: r1
    platform: quadrotor
    position: [0, -10, 0]
    max_speed: 2.5
    informed: true
    connection: {driver: mavlink, port: "udpin:127.0.0.1:14540"}
  - name: r2
    platform: quadrotor
    position: [-10, 0, 0]
    max_speed: 2.5
    informed: true
    connection: {driver: mavlink, port: "udpin:127.0.0.1:14541"}
  - name: r3
    platform: quadrotor
    position: [0, 10, 0]
    max_speed: 2.5
    informed: true
    connection: {driver: mavlink, port: "udpin:127.0.0.1:14542"}
