# The paper's five agents, graph and offsets. The paper gives no gain and no route: the gain is designed,
# and the leader is pinned to a lap.
format: 1
period: 1
duration: 300
settle: 20
table: reference
controller: {type: formation}
route:
  waypoints: [[50, 0], [50, 25], [0, 25]]
  speed: 0.5
  loop: true
attacker: {lead: 1, radius: 0.4, measurement_noise: 0.1}
robots:
  - {name: robot1, start: [2, 1], offset: [-2, 2], hears: [robot5]}
  - {name: robot2, start: [-5, 3], offset: [-4, 0], hears: [robot1, robot3, robot5]}
  - {name: robot3, start: [-4, -3], offset: [-3, -1.5], hears: [robot2, robot4]}
  - {name: robot4, start: [1, -3], offset: [-1, -1.5], hears: [robot5]}
  - {name: robot5, start: [0, 0], offset: [0, 0]}
