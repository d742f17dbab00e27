name: c800-multi-ratio
description: A 3000:5 C800 used on its 1200:5 tap, which leaves it a C320. The values are illustrative.
ratio: 3000:5                           # the full winding, which the class is for
tap: 1200:5
frequency: 60 Hz
class: C800
winding: {resistance: 1.5 ohm}
leads: {length: 300 ft, size: 10 AWG}
burden: {power: 2.5 VA, power_factor: 0.9}
