name: 1-IA
description: Identified from event.cfg, IA. A record shows only the knee's flux over the loop's resistance, the loop's
  L/R and the curve's shape, so the resistances here are those that were given, or else 1 ohm.
ratio: '2000:5'
frequency: 60.0
winding: {resistance: 0.005, inductance: 2.720573402204617e-05, damping: 1.9635}
leads: {resistance: 0.4469, inductance: 0.00035691756916504815, damping: 0.1497, mutual: 0.0002943544320412897}
burden: {resistance: 0.1}
core:
  type: shaped
  conductance: 0.001
  curve: {type: power_law, conductance: 0.001, flux: 0.1876, current: 6.09109, exponent: 11.0, inductance: 2.36}
  steepness: 1.001813559005721
  flux_factor: 1.001329002557575
  straight_above: 1367.6445441694489
