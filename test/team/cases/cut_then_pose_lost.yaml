# r3 is cut off, and then loses its pose for half a second.
duration: 25
robots:
  - {name: r1, position: [2, 0, 2], informed: true}
  - {name: r2, position: [-1, 1.73, 2], informed: true}
  - {name: r3, position: [-1, -1.73, 2], informed: true}
events:
  - {time: 5, action: partition, robots: [r3]}
  - {time: 6, action: pose_fault, robot: r3, fault: {kind: lost, duration: 0.5}}
