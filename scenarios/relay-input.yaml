# Use it with: {type: subsystem, scenario: relay-input, parameters: {model: my-ct.yaml}}
name: Relay input
description: A subsystem. A CT and a relay's converter, with the reading both as it is and corrected as it arrives.
parameters: {model: c400-1200-5, remanence: 0}
inputs: {primary: ct}
outputs: {measured: adc, corrected: dse}
blocks:
  ct:    {type: ct, model: $model, remanence: $remanence}
  noise: {type: noise, sigma: 0.05}                   # secondary amperes
  adc:   {type: adc, full_scale: 500 A, bits: 16}
  dse:   {type: estimator, method: causal, model: $model}
connect:
  - ct -> noise -> adc -> dse
