# The study of Chen, Yang and Xiong, and three sweeps beyond it. Each sweep writes results/<sweep>.nc and .csv,
# and results/figures/<sweep>/. A parameter that is not given has the paper's value; config/README.md lists them all.

defaults:
  starts: 5  # random starts of interior_point. The paper took 1000: --config starts=1000

sweeps:
  schedule:  # how random scheduling works
    grid: {slots: 5, N_f: 10, rc: 25 m, policy: popularity}
    figures:
      schedule: {kind: schedule}

  scheduling:  # figure 1a: the best τ = 1/slots is the same for every caching
    grid:
      R0: [200 kbps, 1 Mbps]
      N_f: [100, 1000]
      policy: [lower_bound, popularity, uniform]
      slots: [1, 2, 4, 6, 10, 15, 25, 40, 60, 100, 140, 198, 280, 400]
      drops: 200
    figures:
      fig1a: {x: tau, hue: policy, col: N_f, row: R0}

  caching:  # figure 1b: a higher rate caches fewer files
    grid:
      R0: [100 kbps, 200 kbps, 1 Mbps, 5 Mbps]
      policy: optimal
    figures:
      fig1b: {kind: caching, hue: R0}

  rate:  # figure 2a: scheduling matters at low rates, and caching at high ones
    grid:
      R0: [100 kbps, 140 kbps, 200 kbps, 270 kbps, 370 kbps, 500 kbps, 700 kbps,
           1 Mbps, 1.4 Mbps, 2 Mbps, 2.7 Mbps, 3.7 Mbps, 5 Mbps, 7 Mbps,
           10 Mbps, 14 Mbps, 20 Mbps, 27 Mbps, 37 Mbps, 50 Mbps]
      policy: [optimal, interior_point, lower_bound, popularity, uniform]
      slots: [optimal, 1]
    figures:
      fig2a: {x: R0, hue: policy, style: slots}

  distance:  # figure 2b: once caching is optimised, offloading levels off as rc grows
    grid:
      rc: [10, 12, 15, 20, 25, 30, 35, 40, 50, 60, 75, 85, 100, 110, 125, 135, 150, 175, 200, 225, 250, 300]
      policy: [optimal, interior_point, lower_bound, popularity, uniform]
    figures:
      fig2b: {x: rc, hue: policy}

  validation:  # how far each analysis is from a simulation of the plane that it describes
    grid:
      R0: [200 kbps, 500 kbps, 1 Mbps, 2 Mbps, 5 Mbps, 10 Mbps, 20 Mbps]
      policy: [optimal, popularity, uniform]
      world: plane
      drops: 1000
    figures:
      validation: {kind: validation, x: R0, hue: policy}

  gain:  # what optimising both caching and scheduling gains over doing neither
    grid:
      beta: [0.4, 0.7, 1, 1.3]
      N_f: [100, 1000, 10000]
      policy: [optimal, popularity]
      slots: [optimal, 1]
    exclude:
      - {policy: optimal, slots: 1}
      - {policy: popularity, slots: optimal}
    figures:
      gain:
        kind: heatmap
        x: beta
        y: N_f
        where: {policy: optimal, slots: optimal}
        baseline: {policy: popularity, slots: 1}

  variations:  # beyond the paper: fewer requests, clustered users, spaced slots and shadowing
    grid:
      activity: [0.1, 0.2, 0.3, 0.4, 0.5, 0.75, 1]
      positions: [poisson, thomas]
      scheduler: [random, spaced]
      shadowing: [0 dB, 8 dB]
      R0: 1 Mbps
      side: 300 m
      drops: 200
    figures:
      variations: {x: activity, hue: scheduler, style: positions, col: shadowing}
      map: {kind: map, col: positions, where: {activity: 0.5, scheduler: random, shadowing: 0 dB}}

  objective:  # the paper's formula ignores noise, so at low power other designs deliver more
    grid:
      power: [-20 dBm, -10 dBm, 0 dBm, 20 dBm]
      objective: [paper, refined, simulation]
      R0: 1 Mbps
      N_f: 100
      side: 150 m
      drops: 2000
    figures:
      objective: {x: power, hue: objective}

  links:  # more slots raise the SINR but shorten the time on the air, so slow links gain and fast ones lose
    grid:
      slots: [1, 20, optimal]
      scheduler: [random, spaced]
      side: 300 m
      drops: 100
    exclude:
      - {slots: 1, scheduler: spaced}
    measures: [sinr, rate]
    figures:
      sinr: {kind: distribution, value: sinr, hue: slots, style: scheduler}
      rate: {kind: distribution, value: rate, hue: slots, style: scheduler}
