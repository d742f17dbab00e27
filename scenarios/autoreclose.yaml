name: A relay clears its fault and recloses
description: The relay clears a fault, which leaves flux in its CT. The breaker recloses onto the fault, the CT saturates at once, and the second trip takes four times as long.
sample_rate: 4800 Hz
duration: 600 ms
blocks:
  grid:    {type: source, bus: near, voltage: 138 kV, z1: 0.3+6j ohm, z0: 0.3+5j ohm}
  breaker: {type: breaker, between: [near, sending], delay: 20 ms, reclose: 300 ms}
  line:    {type: line, between: [sending, far], length: 15 km, z1: 0.03+0.4j ohm/km, z0: 0.1+1.2j ohm/km}
  load:    {type: load, bus: far, voltage: 138 kV, power: 60 MW, power_factor: 0.95}
  fault:   {type: short_circuit, line: line, at: 70 %, phases: AG, start: 50 ms}
  volts:   {type: voltmeter, bus: near}
  cts:     {type: ct, model: hysteresis-1200-5}
  relay:   {type: distance, line: line, reach: 80 %}
  scope:   {type: scope}
connect:
  - breaker -> cts -> relay.currents
  - volts -> relay.voltages
  - relay.trip -> breaker.trip
  - breaker.a, cts.a, cts.flux.a, relay.trip, breaker.closed.a -> scope
expect:
  relay.operate_time: < 25 ms
  relay.last_time: "> 470 ms"                         # the breaker recloses at 398 ms
  breaker.open: true
