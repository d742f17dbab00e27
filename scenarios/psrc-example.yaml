name: PSRC example
description: The example of the IEEE PSRC saturation calculator, a fully offset 12 kA fault on a 400 V CT.
sample_rate: 12 kHz
duration: 200 ms
blocks:
  fault: {type: fault, current: 12 kA, x_over_r: 12, offset: 1}
  ct:    {type: ct, model: psrc-1200-5}
  score: {type: score}
  scope: {type: scope}
connect:
  - fault -> ct -> score.estimate
  - fault -> score.truth
  - fault, ct, ct.flux -> scope
expect:
  score.magnitude_error: "> 50 %"     # a relay would see less than half of the fault
