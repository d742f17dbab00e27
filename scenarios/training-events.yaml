name: Training events
description: What the shipped networks learn from. As written it is one event; its sweep draws forty.
sample_rate: 4800 Hz
duration: 420 ms
seed: 11
blocks:
  fault: {type: fault, load: 1 kA, current: 20 kA, x_over_r: 15, start: 100 ms}
  ct:    {type: ct, model: paper-2000-5}
  score: {type: score}
connect:
  - fault -> ct -> score.estimate
  - fault -> score.truth
sweep:
  draws: 40
  random:
    fault.current:  {log_uniform: [5 kA, 40 kA]}
    fault.load:     {uniform: [200 A, 2 kA]}
    fault.x_over_r: {uniform: [5, 40]}
    fault.angle:    {uniform: [0 deg, 360 deg]}
    ct.remanence:   {uniform: [-0.7, 0.7]}
