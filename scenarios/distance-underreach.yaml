name: Distance underreach, and its cure
description: A saturated CT makes a fault at 70 % look farther than zone 1. With the current corrected, the relay trips on time.
sample_rate: 4800 Hz
duration: 200 ms
blocks:
  grid:    {type: source, bus: near, voltage: 230 kV, z1: 0.2+6j ohm, z0: 0.2+5j ohm}
  breaker: {type: breaker, between: [near, sending]}
  line:    {type: line, between: [sending, far], length: 20 km, z1: 0.02+0.36j ohm/km, z0: 0.08+1.1j ohm/km}
  load:    {type: load, bus: far, voltage: 230 kV, power: 150 MW, power_factor: 0.95}
  fault:   {type: short_circuit, line: line, at: 70 %, phases: AG, start: 50 ms}
  volts:   {type: voltmeter, bus: near}
  cts:     {type: ct, model: &ct {base: c400-1200-5, burden: {resistance: 3 ohm}}, remanence: 0.5}
  noise:   {type: noise, sigma: 0.02}                 # secondary amperes
  dse:     {type: estimator, method: causal, model: *ct}
  plain:     &relay {type: distance, line: line, reach: 80 %, should: trip, within: 30 ms}
  corrected: *relay
  scope:   {type: scope}
connect:
  - breaker -> cts -> noise -> dse -> corrected.currents
  - noise -> plain.currents
  - volts -> plain.voltages, corrected.voltages
  - breaker.a, dse.a, plain.trip, corrected.trip -> scope
expect:
  plain.operate_time: "> 60 ms"                       # a misoperation
  corrected.operate_time: < 30 ms
