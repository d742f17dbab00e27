name: A line fault, cleared by its relay
description: A distance relay opens its own breaker, and writes what it saw as a COMTRADE record.
sample_rate: 4800 Hz
duration: 200 ms
blocks:
  west:    {type: source, bus: near, voltage: 230 kV, z1: 1.3+13.6j ohm, z0: 2.2+23.2j ohm}
  breaker: {type: breaker, between: [near, sending], delay: 40 ms}
  line:    {type: line, between: [sending, far], length: 95 km, z1: 0.05+0.48j ohm/km, z0: 0.3+1.4j ohm/km}
  east:    {type: source, bus: far, voltage: 230 kV, angle: -12 deg, z1: 1.3+15.7j ohm, z0: 1.8+21.5j ohm}
  fault:   {type: short_circuit, line: line, at: 62 %, phases: BCG, resistance: 0.8 ohm, start: 40 ms}
  volts:   {type: voltmeter, bus: near}
  cts:     {type: wye_cts, model: c400-1200-5}
  vts:     {type: voltage_transformer, primary: 230 kV, secondary: 115 V}
  relay:   {type: distance, line: line, reach: 80 %, zones: [{reach: 120 %, delay: 300 ms}], should: trip}
  record:  {type: comtrade}
  scope:   {type: scope}
connect:
  - breaker -> cts -> relay.currents                  # one wire carries three phases
  - volts -> vts -> relay.voltages
  - relay.trip -> breaker.trip
  - cts, vts, relay.trip, relay.zone2, breaker.closed -> record, scope
expect:
  relay.zone: 1
  breaker.open: true
