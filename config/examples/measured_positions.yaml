# Users from a table of latitudes and longitudes, in three frames. `side` and `density` follow from the table.
sweeps:
  measured_positions:
    grid:
      positions: {file: synthetic_users.csv, frame: frame}
      policy: [optimal, popularity]
      R0: [200 kbps, 1 Mbps, 5 Mbps]
      N_f: 100
      drops: 200  # no formula describes these users, so they are simulated
    figures:
      offloading: {x: R0, hue: policy}
      map: {kind: map, where: {policy: optimal, R0: 1 Mbps}}
