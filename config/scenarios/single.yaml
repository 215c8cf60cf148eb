# The paper's single agent: LQR from the origin to (20, 20), one draw a second.
format: 1
period: 1
duration: 60
settle: 20
table: reference
controller: {type: lqr, position_weight: 1, velocity_weight: 10, input_weight: 100}
route:
  waypoints: [[20, 20]]
attacker: {lead: 1, radius: 0.4, measurement_noise: 0.1}
robots:
  - {name: robot1, start: [0, 0]}
