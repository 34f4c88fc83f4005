# Channels, power control and a placement beside the paper's. Editing my_radio.py recomputes only its simulations.
sweeps:
  own_radio:
    grid:
      power_control: [0, 0.25, 0.5, 0.75, 1]
      channel: [power_law, two_slope, "my_radio.py:line_of_sight"]
      placement: [independent, "my_radio.py:apart"]
      scheduler: [random, "my_radio.py:by_power"]
      policy: popularity
      N_f: 100
      R0: 1 Mbps
      rc: 50 m
      side: 150 m
      drops: 100  # no formula describes these networks, so they are simulated
    figures:
      offloading: {x: power_control, hue: channel, row: placement, col: scheduler}
      map:
        kind: map
        where: {power_control: 0.5, channel: "my_radio.py:line_of_sight", placement: "my_radio.py:apart", scheduler: random}
