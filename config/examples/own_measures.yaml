# What power control does to the delay and the energy. Editing a measure recomputes only that measure.
sweeps:
  own_measures:
    grid:
      power_control: [0, 0.25, 0.5, 0.75, 1]
      file_size: [8e6, 4e7]  # an argument of delay, in bits
      R0: 1 Mbps
      side: 300 m
      drops: 200
    measures: [rate, "my_measures.py:delay", "my_measures.py:energy"]
    figures:
      delay: {x: power_control, y: delay_sim, hue: file_size}
      energy: {x: power_control, y: energy_sim, where: {file_size: 8e6}}
      rates: {kind: distribution, value: rate, hue: power_control, where: {file_size: 8e6}}
