name: Energization with saturating CTs
description: The offset of inrush saturates small CTs, which takes second harmonic out of it. The differential holds on the true currents, and trips on the readings.
sample_rate: 4800 Hz
duration: 200 ms
blocks:
  grid:    {type: source, bus: near, voltage: 230 kV, z1: 0.4+10j ohm}
  breaker: {type: breaker, between: [near, high], closes: 16.7 ms}
  unit:
    {type: transformer, between: [high, low], rating: 100 MVA, voltages: [230 kV, 69 kV], group: YNd1, impedance: 10 %,
     core: {knee: 1.15, air_core: 0.2}, remanence: [0.6, -0.3, -0.3]}
  cts:     {type: wye_cts, model: {ratio: 400:5, frequency: 60 Hz, class: C200, winding: {resistance: 0.2}, burden: {resistance: 2}}}
  ideal:   &relay {type: transformer_differential, transformer: unit, should: restrain}
  plain:   *relay
  scope:   {type: scope}
connect:
  - breaker -> ideal.first, cts
  - cts -> plain.first
  - unit.second -> ideal.second, plain.second         # nothing flows there
  - breaker.a, cts.a, ideal.trip, plain.trip -> scope
expect:
  ideal.trip: false
  plain.trip: true                                    # a misoperation
