# Your own scheme, over its own parameter, against named baselines. By how much is it better?
sweeps:
  own_experiment:
    grid:
      R0: 1 Mbps
      scheme:                  # named cases; each sets several parameters together
        tempered: {policy: "my_policies.py:tempered"}
        joint: {policy: optimal}
        popularity: {policy: popularity}
        unscheduled: {policy: popularity, slots: 1}
      gamma: {from: 0.5, to: 1.75, points: 6}   # an argument of `tempered`; the other schemes are computed once
      precision: 0.0005        # each cell is simulated until its standard error is at most this
    figures:
      offloading: {x: gamma, hue: scheme}
      gain:                    # the cells share their drops, so the intervals of a gain are paired
        x: gamma
        y: p_offload_sim
        baseline: {scheme: popularity}
        where: {scheme: [tempered, joint]}
        ylabel: Gain over popularity (%)
