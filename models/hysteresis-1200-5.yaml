name: hysteresis-1200-5
description: A CT whose core has hysteresis, so that a fault leaves remanence. The values are illustrative.
ratio: 1200:5
frequency: 60 Hz
winding: {resistance: 0.6 ohm}
burden: {resistance: 1.4 ohm}
core:
  type: jiles_atherton
  curve: {type: ieee, saturation_voltage: 450 V, slope: 20}
  coercivity: 60 mA
