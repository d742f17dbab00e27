# Run it with: ctblocks sweep position-and-burden
name: Fault position against burden
description: How long zone 1 takes for a fully offset ground fault, along the line and for five burdens.
sample_rate: 1920 Hz
duration: 250 ms
blocks:
  grid:    {type: source, bus: near, voltage: 230 kV, z1: 0.2+6j ohm, z0: 0.2+5j ohm}
  line:    {type: line, between: [near, far], length: 20 km, z1: 0.02+0.36j ohm/km, z0: 0.08+1.1j ohm/km}
  fault:   {type: short_circuit, line: line, at: 50 %, phases: AG, start: 50 ms}
  volts:   {type: voltmeter, bus: near}
  cts:     {type: wye_cts, model: {base: c400-1200-5, burden: {resistance: 1 ohm}}}
  relay:   {type: distance, line: line, reach: 80 %}
connect:
  - line.first -> cts -> relay.currents
  - volts -> relay.voltages
sweep:
  grid:
    fault.at: [5 %, 15 %, 25 %, 35 %, 45 %, 55 %, 65 %, 75 %]
    cts.model.burden.resistance: [0.5 ohm, 1 ohm, 1.5 ohm, 2 ohm, 4 ohm]
  compare: [cts.model.burden.resistance]
  figures: [relay.operate_time]
