# Twelve points at the corners of an icosahedron round a moving target: two poles, and two rings of
# five that are locked half a gap apart. See docs/rings.md.
duration: 30
shape: icosahedron
controller: {radius: 2.5, angular_speed: 0.5}
target: {position: [0, 0, 4], velocity: [0.2, 0.1, 0]}
robots:
  - {name: r1, position: [4, -3, 0], max_speed: 3}
  - {name: r2, position: [4, -1, 0], max_speed: 3}
  - {name: r3, position: [4, 1, 0], max_speed: 3}
  - {name: r4, position: [4, 3, 0], max_speed: 3}
  - {name: r5, position: [1, 4, 0], max_speed: 3}
  - {name: r6, position: [-1, 4, 0], max_speed: 3}
  - {name: r7, position: [-4, 3, 0], max_speed: 3}
  - {name: r8, position: [-4, 1, 0], max_speed: 3}
  - {name: r9, position: [-4, -1, 0], max_speed: 3}
  - {name: r10, position: [-4, -3, 0], max_speed: 3}
  - {name: r11, position: [-1, -4, 0], max_speed: 3}
  - {name: r12, position: [1, -4, 0], max_speed: 3}
