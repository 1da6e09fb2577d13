# A walking target, and a link that is down for a tenth of the time.
duration: 40
controller: {radius: 2, angular_speed: 0.5}
target: {position: [0, 0, 1.5], velocity: [1, 0, 0]}
network: {loss: 0.1, burst: 0.3}
robots:
  - {name: r1, position: [2, 0, 1.5], informed: true, max_speed: 3}
  - {name: r2, position: [0.62, 1.9, 1.5], informed: true, max_speed: 3}
  - {name: r3, position: [-1.62, 1.18, 1.5], informed: true, max_speed: 3}
  - {name: r4, position: [-1.62, -1.18, 1.5], informed: true, max_speed: 3}
  - {name: r5, position: [0.62, -1.9, 1.5], informed: true, max_speed: 3}
