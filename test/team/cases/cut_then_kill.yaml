# r3 is cut off, and dies a second later.
duration: 20
robots:
  - {name: r1, position: [2, 0, 2], informed: true}
  - {name: r2, position: [-1, 1.73, 2], informed: true}
  - {name: r3, position: [-1, -1.73, 2], informed: true}
events:
  - {time: 5, action: partition, robots: [r3]}
  - {time: 6, action: kill, robot: r3}
