name: A transformer's through fault
description: A fault beyond a transformer saturates its low-side CTs. The differential trips on their readings, and holds once they are corrected.
sample_rate: 4800 Hz
duration: 200 ms
blocks:
  grid:    {type: source, bus: high, voltage: 230 kV, z1: 0.4+10j ohm}
  unit:    {type: transformer, between: [high, low], rating: 100 MVA, voltages: [230 kV, 69 kV], group: Dyn1, impedance: 9 %}
  feeder:  {type: breaker, between: [low, town]}
  load:    {type: load, bus: town, voltage: 69 kV, power: 60 MW, power_factor: 0.9}
  fault:   {type: short_circuit, bus: town, phases: ABC, start: 51.4 ms}
  high_cts: {type: ct, model: {base: c800-multi-ratio, tap: 3000:5}}
  low_cts: {type: ct, model: &ct {base: c400-1200-5, burden: {resistance: 4 ohm}}, remanence: 0.5}
  noise:   {type: noise, sigma: 0.02}                 # secondary amperes
  dse:     {type: estimator, method: causal, model: *ct}
  plain:     &relay {type: transformer_differential, transformer: unit, second_flows: out, should: restrain}
  corrected: *relay
  scope:   {type: scope}
connect:
  - unit.first -> high_cts -> plain.first, corrected.first
  - feeder -> low_cts -> noise -> dse -> corrected.second
  - noise -> plain.second
  - feeder.a, dse.a, plain.trip, corrected.trip -> scope
expect:
  plain.trip: true                                    # a misoperation
  corrected.trip: false
