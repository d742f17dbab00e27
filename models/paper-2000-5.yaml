name: paper-2000-5
description: >-
  The 2000:5 channel of Boateng, Gauderman and Uwamahoro, with the values taught in Georgia Tech's ECE 6323.
ratio: 2000:5
frequency: 60 Hz
winding: {resistance: 5 mohm, inductance: 26.526 uH, damping: 1.9635 S}
leads: {resistance: 0.4469 ohm, inductance: 348 uH, mutual: 287 uH, damping: 0.1497 S}  # each conductor
burden: {resistance: 0.1 ohm}
core: {type: power_law, flux: 0.1876 Wb, current: 6.09109 A, exponent: 11, inductance: 2.36 H, conductance: 1 mS}
