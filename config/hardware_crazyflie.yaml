# Three Crazyflies behind Crazyswarm2, round a fixed point in a 4 x 4 m flying space.
# The safety radius is well over the body's, to allow for the error of real positions.
# See docs/hardware_quadrotors.md. `encircle sim hardware_crazyflie` rehearses it.
controller: {radius: 0.8, angular_speed: 0.5}
safety:
  radius: 0.15
  geofence: {min: [-2, -2, 0], max: [2, 2, 2]}
tracker: {takeoff_height: 0.6}
target:
  position: [0, 0, 1]
  connection: {fixed: true}
robots:
  - name: r1
    preset: crazyflie
    position: [1.0, -0.5, 0]
    max_speed: 0.8
    informed: true
    connection: {driver: crazyswarm2, namespace: /cf1}
  - name: r2
    preset: crazyflie
    position: [0.0, -1.0, 0]
    max_speed: 0.8
    connection: {driver: crazyswarm2, namespace: /cf2}
  - name: r3
    preset: crazyflie
    position: [-1.0, -0.5, 0]
    max_speed: 0.8
    connection: {driver: crazyswarm2, namespace: /cf3}
