# Two PX4 vehicles and one ArduPilot vehicle behind MAVROS, outdoors. x is east and y is north.
# Power each one up at its `position`, from where its autopilot counts, or set `world.datum`.
# The safety radius must cover the body and the drift between the vehicles' position estimates.
# See docs/hardware_autopilots.md. `encircle sim hardware_mavros` rehearses it.
controller:
  radius: 8.0
  angular_speed: 0.15
  gains: {radius: 0.5, height: 0.5, phase: 0.5}
safety:
  radius: 2.0
  geofence: {min: [-20, -20, 0], max: [20, 20, 12]}
tracker: {takeoff_height: 3.0}
target:
  position: [0, 0, 5]
  connection: {fixed: true}
robots:
  - name: r1
    platform: quadrotor
    position: [10, -3, 0]
    max_speed: 2.0
    informed: true
    connection: {driver: px4, namespace: /uav1}
  - name: r2
    platform: quadrotor
    position: [0, -10, 0]
    max_speed: 2.0
    connection: {driver: px4, namespace: /uav2}
  - name: r3
    platform: quadrotor
    position: [-10, -3, 0]
    max_speed: 2.0
    connection: {driver: ardupilot, namespace: /uav3}
