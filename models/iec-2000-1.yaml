name: iec-2000-1
description: >-
  A 40 VA CT with an accuracy limit factor of 20, from a worked example of GOST R 58669 at second hand. The 10 %
  class is our choice.
ratio: 2000:1
frequency: 50 Hz
class: 10P20
rated_burden: 40 VA
winding: {resistance: 7.51 ohm}
burden: {resistance: 6.3 ohm}           # with its leads
