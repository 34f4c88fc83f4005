# A first study. It writes results/first.nc, results/first.csv and results/figures/first/.
# config/README.md lists every parameter.

defaults:  # these hold in every sweep
  rc: 100 m

sweeps:
  first:
    grid:  # a list or a range is a dimension, and each combination is one cell
      R0: {from: 100 kbps, to: 10 Mbps, points: 3, scale: log}
      policy: [optimal, popularity]
      drops: 200  # Monte Carlo drops for each cell; 0 is analysis only
    figures:
      offloading: {x: R0, y: p_offload, hue: policy}
