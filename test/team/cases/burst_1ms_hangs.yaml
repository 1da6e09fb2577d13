# Bursts of loss that are far shorter than a tick.
duration: 2
network: {loss: 0.5, burst: 0.001}
robots:
  - {name: r1, position: [2, 0, 2], informed: true}
  - {name: r2, position: [-2, 0, 2], informed: true}
