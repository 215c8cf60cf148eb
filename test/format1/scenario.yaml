format: 1
period: 0.25
duration: 3
table: table.json
formation: {shape: line, count: 2, spacing: 3, graph: chain}
controller: {type: formation, input_weight: 2}
base: {drive: differential, look_ahead: 0.3, lag: 0.1}
limits: {min_distance: 0.5, geofence: [[-9, -9], [9, -9], [9, 9], [-9, 9]]}
route: {waypoints: [[5, 0], [5, 5]], speed: 0.4, loop: true}
attacker: {lead: 1, radius: 0.2, predictor: kalman}
