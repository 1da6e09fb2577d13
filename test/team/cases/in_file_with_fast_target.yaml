# On two sides of a large ring the robots fly in file, at the target's speed or more. The ring must
# turn slowly enough to leave each its room to stop and to swerve.
duration: 22
robots:
  - {name: r1, position: [2.50, 0.00, 1.4], preset: crazyflie}
  - {name: r2, position: [2.31, 0.96, 1.4], preset: crazyflie}
  - {name: r3, position: [1.77, 1.77, 1.4], preset: crazyflie}
  - {name: r4, position: [0.96, 2.31, 1.4], preset: crazyflie}
  - {name: r5, position: [0.00, 2.50, 1.4], preset: crazyflie}
  - {name: r6, position: [-0.96, 2.31, 1.4], preset: crazyflie}
  - {name: r7, position: [-1.77, 1.77, 1.4], preset: crazyflie}
  - {name: r8, position: [-2.31, 0.96, 1.4], preset: crazyflie}
  - {name: r9, position: [-2.50, 0.00, 1.4], preset: crazyflie}
  - {name: r10, position: [-2.31, -0.96, 1.4], preset: crazyflie}
  - {name: r11, position: [-1.77, -1.77, 1.4], preset: crazyflie}
  - {name: r12, position: [-0.96, -2.31, 1.4], preset: crazyflie}
  - {name: r13, position: [0.00, -2.50, 1.4], preset: crazyflie}
  - {name: r14, position: [0.96, -2.31, 1.4], preset: crazyflie}
  - {name: r15, position: [1.77, -1.77, 1.4], preset: crazyflie}
  - {name: r16, position: [2.31, -0.96, 1.4], preset: crazyflie}
controller: {radius: 2.5, angular_speed: 0.24, spacing: slots}
target: {position: [0, 0, 1.4], velocity: [0.2, 0.65, 0]}
