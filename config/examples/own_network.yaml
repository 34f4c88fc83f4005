# Your own positions and scheduler beside the built-in ones. Editing my_network.py recomputes only its simulations.
sweeps:
  own_network:
    grid:
      slots: [5, 20, 80]
      positions: [poisson, "my_network.py:crowd"]
      scheduler: [random, spaced, "my_network.py:turns"]
      R0: 1 Mbps
      side: 200 m
      drops: 100  # no formula describes these networks, so they are simulated
    figures:
      offloading: {x: slots, hue: scheduler, col: positions}
      map: {kind: map, where: {slots: 20, positions: "my_network.py:crowd", scheduler: "my_network.py:turns"}}
