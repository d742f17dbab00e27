# Run it with: ctblocks sweep monte-carlo
name: Monte Carlo
description: Random faults at three noise levels show how much noise the per-sample estimator bears.
sample_rate: 4800 Hz
duration: 200 ms
seed: 1
blocks:
  fault: {type: fault, load: 1 kA, current: 20 kA, x_over_r: 15, start: 40 ms}
  ct:    {type: ct, model: paper-2000-5}
  noise: {type: noise, snr: 60 dB}
  dse:   {type: estimator, method: per-sample, model: paper-2000-5}
  score: {type: score}
connect:
  - fault -> ct -> noise -> dse -> score.estimate
  - fault -> score.truth
sweep:
  grid:
    noise.snr: [80 dB, 60 dB, 40 dB]
  draws: 100                 # each noise level gets the same hundred faults
  random:
    fault.current:  {log_uniform: [5 kA, 40 kA]}
    fault.x_over_r: {uniform: [5, 40]}
    fault.angle:    {uniform: [0 deg, 360 deg]}
  figures: [score.nrmse, score.nrmse_before, dse.trusted]
