# Constrained LQR on a lap that tries to leave its yard. The boxes hold with the noise on.
format: 1
period: 0.1
duration: 60
settle: 10
table: agile
controller:
  type: lqr
  position_weight: 4
  position_box: [-1, 10, -1, 6]
  velocity_box: [-1.5, 1.5, -1.5, 1.5]
  input_box: [-6, 6, -6, 6]
route:
  waypoints: [[10, 0], [10, 6], [0, 6]]
  speed: 0.8
  loop: true
attacker: {lead: 1, radius: 0.1}
robots:
  - {name: robot1, start: [0, 0]}
