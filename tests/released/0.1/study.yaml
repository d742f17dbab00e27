sample_rate: 1200 Hz
duration: 150 ms
blocks:
  fault: {type: fault, load: 1 kA, current: 20 kA, start: 40 ms}
  ct:    {type: ct, model: paper-2000-5, remanence: 0.3}
  IA:    {type: noise, snr: 50 dB}
  score: {type: score}
  event: {type: comtrade}
connect:
  - fault -> ct -> IA -> score.estimate, event
  - fault -> score.truth
sweep:
  grid: {ct.model: [identified.yaml, psrc-1200-5]}
  random: {fault.current: {uniform: [10 kA, 30 kA]}}
  draws: 2
  figures: [score.nrmse]
