duration: 25
controller: {radius: 4, angular_speed: 0.15}
robots:
  - name: b1
    platform: blimp
    position: [5, 0, 2]
    # The safety margins are worked out from these.
    vehicle: &blimp {radius: 0.5, max_speed: 1, max_acceleration: 1, response_time: 0.3, tracking_error: 0.2}
  - {name: b2, platform: blimp, position: [0, 5, 2], vehicle: *blimp}
  - {name: b3, platform: blimp, position: [-4, -3, 2], vehicle: *blimp}
