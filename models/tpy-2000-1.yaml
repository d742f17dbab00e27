name: tpy-2000-1
description: A gapped IEC class TPY core, which keeps little remanence. The values are illustrative.
ratio: 2000:1
frequency: 50 Hz
class: TPY
rated_burden: 5 VA
kssc: 20
ktd: 12.5
time_constant: 900 ms
winding: {resistance: 8 ohm}
leads: {length: 150 m, size: 4 mm2}
burden: {power: 0.2 VA, power_factor: 1}
