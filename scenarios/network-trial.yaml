# Run it with: ctblocks sweep network-trial
name: Network trial
description: Three-phase sets from a power network, through wye CTs on a shared neutral. Each figure is the worst phase's.
sample_rate: 4800 Hz
duration: 250 ms
seed: 11
parameters: {ratio: 600:5, start: 50 ms, burden: 2 ohm}
blocks:
  grid:    {type: source, bus: near, voltage: 138 kV, z1: 0.3+6j ohm, z0: 0.4+7j ohm}
  breaker: {type: breaker, between: [near, sending]}
  line:    {type: line, between: [sending, high], length: 12 km, z1: 0.04+0.4j ohm/km, z0: 0.2+1.2j ohm/km}
  unit:    {type: transformer, between: [high, low], rating: 100 MVA, voltages: [138 kV, 34.5 kV], group: Dyn1, impedance: 9 %}
  load:    {type: load, bus: low, voltage: 34.5 kV, power: 60 MW, power_factor: 0.9}
  fault:   {type: short_circuit, line: line, at: 50 %, phases: AG, resistance: 0.2 ohm, start: $start}
  cts:
    type: wye_cts
    model: &ct {ratio: $ratio, frequency: 60 Hz, class: C200, winding: {resistance: 0.3}, leads: {resistance: 0.3}, burden: {resistance: $burden}}
  noise:   {type: noise, snr: 40 dB}
  dse:     {type: estimator, model: *ct}              # it is told neither the remanence nor of the shared neutral
  score:   {type: score}
connect:
  - breaker -> cts -> noise -> dse -> score.estimate
  - breaker -> score.truth
sweep:
  grid:
    dse.method: [window, causal, least-squares]
    event:
      line fault:    {ratio: 1200:5, fault.at: {uniform: [0, 1]}}
      cleared fault: {ratio: 1200:5, fault.at: {uniform: [0, 1]}, breaker.opens: {uniform: [100 ms, 150 ms]}}
      through fault: {fault.line: null, fault.at: null, fault.bus: low, fault.resistance: 0}
      energization:
        {ratio: 200:5, fault.start: 1 s, load.power: 1 MW, breaker.closes: $start, unit.remanence: [0.6, -0.2, -0.4]}
  draws: 12
  random:
    start:           {uniform: [50 ms, 66.7 ms]}
    burden:          {uniform: [1 ohm, 3 ohm]}
    fault.phases:    {choice: [AG, BG, BC, CAG, ABC]}
    cts.remanence:   {choice: [[0, 0, 0], [0.6, -0.3, 0.1], [-0.5, 0.4, 0.7]]}
  compare: [event, dse.method]
  figures: [score.nrmse, score.nrmse_before, score.false_correction, score.honest]
