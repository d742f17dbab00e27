# 'ctblocks list blocks NAME' describes a block's parameters and ports.
name: Saturated fault
description: A fully offset 20 kA fault saturates the paper's CT, and the per-sample estimator recovers it.
sample_rate: 4800 Hz
duration: 300 ms
seed: 1
blocks:
  fault:  {type: fault, load: 1 kA, current: 20 kA, x_over_r: 15, start: 50 ms}
  ct:     {type: ct, model: paper-2000-5}
  noise:  {type: noise, snr: 60 dB}
  gnn:    {type: gnn_initializer}
  solver: {type: solver, method: hybrid}
  dse:    {type: estimator, method: per-sample, model: paper-2000-5, integration: quadratic}
  score:  {type: score}
  scope:  {type: scope}
  record: {type: comtrade}
connect:
  - fault -> ct -> noise -> dse      # a bare name is the block's main port
  - gnn -> dse.initializer
  - solver -> dse.solver
  - fault -> score.truth
  - dse -> score.estimate
  - fault, dse -> scope
  - fault, noise, dse -> record
expect:
  score.nrmse: < 1 %
