name: curve-600-5
description: A CT from the excitation curve of a test report. The points are illustrative, not measured.
ratio: 600:5
frequency: 60 Hz
winding: {resistance: 0.3 ohm}
burden: {resistance: 1 ohm}
core:
  type: curve
  points:                               # rms volts, rms amperes; or 'file: report.csv'
    - [10, 0.011]
    - [25, 0.020]
    - [50, 0.032]
    - [100, 0.056]
    - [140, 0.085]
    - [170, 0.14]
    - [190, 0.28]
    - [205, 0.75]
    - [220, 3.0]
    - [232, 10]
