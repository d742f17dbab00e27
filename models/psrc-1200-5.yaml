name: psrc-1200-5
description: The example CT of the IEEE PSRC saturation calculator, with its 4 + j2 ohm burden.
ratio: 1200:5
frequency: 60 Hz
burden: {resistance: 4 ohm, inductance: 5.30516 mH}
core: {type: ieee, saturation_voltage: 400 V, slope: 22}
