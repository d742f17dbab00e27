name: Unseen event
description: The fault that 'ctblocks paper' is judged on. No shipped network has seen it.
sample_rate: 4800 Hz
duration: 300 ms
blocks:
  fault: {type: fault, load: 800 A, current: 17 kA, x_over_r: 22, start: 60 ms, offset: -0.9, clear: 250 ms}
  ct:    {type: ct, model: paper-2000-5}
  score: {type: score}
connect:
  - fault -> ct -> score.estimate
  - fault -> score.truth
expect:
  score.nrmse: "> 20 %"      # it does saturate
