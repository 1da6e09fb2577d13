# Three quadrotors watch a target for three times as long as a battery lasts. The fourth is a spare.
# Each robot that is relieved flies home, gets a new battery, and is the next spare.
duration: 745
rate: 10
controller: {radius: 3.0, angular_speed: 0.3}
target: {position: [0, 0, 2.5]}
robots:
  - {name: r1, position: [-3, -5, 0], informed: true, <<: &drone {platform: quadrotor, vehicle: {endurance: 240}}}
  - {name: r2, position: [-1, -5, 0], <<: *drone}
  - {name: r3, position: [1, -5, 0], <<: *drone}
  - {name: r4, position: [3, -5, 0], informed: true, spare: true, <<: *drone}
events:
  - {time: 730, action: home}
