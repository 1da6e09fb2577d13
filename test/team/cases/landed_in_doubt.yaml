# r2 loses its pose as it lifts off, comes to doubt it, and lands by dead reckoning. That ends with
# it believing itself under the ground, and it must not trade its real space for that place.
duration: 14
robots:
  - {name: r1, position: [-0.14, -1.2, 0], preset: crazyflie, informed: true}
  - {name: r2, position: [-0.14, -1.48, 0], preset: crazyflie, informed: true}
controller: {radius: 1}
target: {position: [0, 0, 1.4]}
events:
  - {time: 0.43, action: pose_fault, robot: r2, fault: {kind: lost, duration: 0.5}}
  - {time: 10, action: start, robot: r2}
