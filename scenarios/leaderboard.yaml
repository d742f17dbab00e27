# Run it with: ctblocks sweep leaderboard
name: Leaderboard
description: Every estimator on the same random faults, at three noise levels and under thirteen conditions.
sample_rate: 4800 Hz
duration: 250 ms
seed: 7
parameters: {knee: 400 V, angle: 0 deg, x_over_r: 15}
blocks:
  fault: {type: fault, load: 800 A, current: 18 kA, x_over_r: $x_over_r, start: 50 ms, angle: $angle}
  added: {type: harmonics, start: 50 ms, currents: {3: 0, 5: 0}}
  total: {type: sum}
  ct:
    type: ct
    model: &ct
      ratio: 1200:5
      frequency: 60 Hz
      winding: {resistance: 0.6 ohm}
      burden: {resistance: 1.4 ohm, inductance: 1 mH}
      core: &core {type: ieee, saturation_voltage: $knee, slope: 20}
  noise: {type: noise, snr: 40 dB}
  dse:   {type: estimator, model: *ct}      # it is never told the remanence
  score: {type: score}
connect:
  - fault, added -> total -> ct -> noise -> dse -> score.estimate
  - total -> score.truth
sweep:
  grid:
    dse.method:
      - window
      - causal
      - per-sample
      - flux-integration
      - least-squares
      - ekf
    noise.snr: [60 dB, 40 dB, 20 dB]
    condition:
      plain fault:
      no remanence:      {ct.remanence: 0}
      remanence 0.75:    {ct.remanence: 0.75}
      light saturation:  {knee: 1000 V}
      deep saturation:   {knee: 180 V}
      no saturation:     {knee: 8000 V, ct.remanence: 0}
      data 20 % off:     {ct.model.burden.resistance: 1.8 ohm, ct.model.core.slope: 16}
      hysteresis core:   {ct.model.core: {type: jiles_atherton, curve: *core, coercivity: 0.1 A}}
      air-core limit:    {ct.model.core: {type: shaped, curve: *core, straight_above: 40 A}}
      reclosed:          {fault.clear: 100 ms, fault.then: [{start: 170 ms, current: 18 kA}]}
      evolving:          {fault.current: 9 kA, fault.then: [{start: 113 ms, current: 18 kA}]}
      harmonics:         {added.currents: {3: 1.3 kA, 5: 700 A}}
      generator:
        fault: {type: generator_fault, load: 800 A, subtransient: 18 kA, transient: 12 kA, steady: 5 kA, start: 50 ms, angle: $angle}
  draws: 12
  random:
    angle:        {uniform: [-50 deg, 50 deg]}
    x_over_r:     {uniform: [6, 35]}
    ct.remanence: {uniform: [-0.75, 0.75]}
  compare: [noise.snr, dse.method]
  figures: [score.nrmse, score.peak_error, score.magnitude_error, score.false_correction, dse.seconds]
