name: c400-1200-5
description: An IEEE C400 from its nameplate, on 100 m of 10 AWG. The values are illustrative.
ratio: 1200:5
frequency: 60 Hz
class: C400
winding: {resistance: 0.6 ohm}
leads: {length: 100 m, size: 10 AWG}    # one way
burden: {resistance: 0.5 ohm}
