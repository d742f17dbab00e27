name: Reclosing onto remanence
description: The first fault leaves flux in the core, so the same fault saturates it far sooner after the reclose.
sample_rate: 4800 Hz
duration: 520 ms
blocks:
  fault:
    type: fault
    current: 6 kA
    x_over_r: 14
    start: 20 ms
    clear: 60 ms
    then: [{start: 420 ms, current: 6 kA}]    # 24 cycles later, so at the same point on the wave
  ct:     {type: ct, model: hysteresis-1200-5}
  first:  {type: score, start: 20 ms, end: 50 ms}
  second: {type: score, start: 420 ms, end: 450 ms}
  scope:  {type: scope}
connect:
  - fault -> ct -> first.estimate, second.estimate
  - fault -> first.truth, second.truth
  - fault, ct, ct.flux -> scope
expect:
  first.nrmse: < 10 %
  second.nrmse: "> 50 %"
