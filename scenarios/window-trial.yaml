# Run it with: ctblocks sweep window-trial
name: Window trial
description: Two hundred random records for the window estimator, some with currents and cores it was not made for.
sample_rate: 4800 Hz
duration: 250 ms
seed: 5
parameters: {knee: 400 V, slope: 20, inductance: 1 mH, angle: 0 deg, x_over_r: 15, start: 50 ms}
blocks:
  fault: {type: fault, load: 800 A, current: 18 kA, x_over_r: $x_over_r, start: $start, angle: $angle}
  added: {type: harmonics, start: $start, currents: {3: 0, 5: 0}}
  total: {type: sum}
  ct:
    type: ct
    model: &ct
      ratio: 1200:5
      frequency: 60 Hz
      winding: {resistance: 0.6 ohm}
      burden: {resistance: 1.4 ohm, inductance: $inductance}
      core: &core {type: ieee, saturation_voltage: $knee, slope: $slope}
  noise: {type: noise, snr: 40 dB}
  dse:   {type: estimator, method: window, model: *ct}
  score: {type: score}
connect:
  - fault, added -> total -> ct -> noise -> dse -> score.estimate
  - total -> score.truth
expect:
  score.honest: true
sweep:
  draws: 200
  random:
    knee:         {log_uniform: [200 V, 600 V]}
    slope:        {uniform: [14, 26]}
    inductance:   {uniform: [0.1 mH, 2 mH]}
    angle:        {uniform: [-45 deg, 45 deg]}
    x_over_r:     {uniform: [6, 35]}
    start:        {uniform: [30 ms, 60 ms]}
    ct.remanence: {uniform: [-0.75, 0.75]}
    group:
      choice:
        60 dB: {noise.snr: 60 dB}
        40 dB:
        20 dB: {noise.snr: 20 dB}
        0 dB:  {noise.snr: 0 dB}
        varied:
          waveform:
            choice:
              reclosed:      {fault.clear: 110 ms, fault.then: [{start: 175 ms, current: 18 kA}]}
              evolving:      {fault.current: 9 kA, fault.then: [{start: 113 ms, current: 18 kA}]}
              harmonics:     {added.currents: {3: 1.3 kA, 5: 700 A}}
              off-nominal:   {fault.frequency: 58.5 Hz}
              16 a cycle:    {sample_rate: 960 Hz}
              generator:
                fault: {type: generator_fault, subtransient: 18 kA, transient: 12 kA, steady: 5 kA, start: $start, angle: $angle}
        datasheet: &inexact
          ct.model.burden.resistance: {choice: [1.1 ohm, 1.75 ohm]}
          ct.model.core: {type: jiles_atherton, curve: {type: ieee, saturation_voltage: $knee, slope: 17}, coercivity: 0.1 A}
        blind: {<<: *inexact, dse.model: null}
        odd core:
          core:
            choice:
              soft:      {ct.model.core: {type: power_law, flux: 1.2 Wb, current: 25 A, exponent: 5}}
              gapped:    {ct.model.core: {type: power_law, flux: 1.2 Wb, current: 25 A, exponent: 21, inductance: 0.1 H}}
              air-core:  {ct.model.core: {type: shaped, curve: *core, straight_above: 10 A}}
              wide loop: {ct.model.core: {type: jiles_atherton, curve: *core, coercivity: 2 A}}
        odd current:
          waveform:
            choice:
              inrush:    {fault: {type: inrush, peak: 15 kA, start: $start}}
              rectifier: {added.currents: {5: 3.6 kA, 7: 2.5 kA, 11: 1.6 kA, 13: 1.4 kA}}
              even:      {added.currents: {0: 2 kA, 2: 5 kA, 4: 2 kA}}
              resonance: {added.frequency: 23 Hz, added.currents: {1: 5 kA}}
  compare: [group]
  figures: [score.nrmse, score.nrmse_before, score.coverage, dse.trusted, score.honest]
