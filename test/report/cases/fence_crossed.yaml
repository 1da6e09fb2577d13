duration: 30
safety: {geofence: {min: [-2.4, -2.4, 0], max: [2.4, 2.4, 4]}}
robots:
  - {name: r1, position: [2, 0, 2]}
  - {name: r2, position: [-2, 0, 2], informed: true}
events:
  - {time: 2, action: pose_fault, robot: r1, fault: {kind: drift, offset: [0.1, 0, 0], duration: 10}}
