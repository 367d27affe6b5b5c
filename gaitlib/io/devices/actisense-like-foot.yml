# One insole of a pair like the IEE ActiSense, a file per foot. The two manifest rows share an id and give
# left_foot and right_foot as their site. Headings, units and cell positions are an example: copy this file and
# put in your own.
format_version: 1
description: One insole, 14 channels at 200 Hz
sampling_rate_hz: 200
time: {column: Timestamp, unit: ms}
sites:
  any:
    pressure: {columns: [P1, P2, P3, P4, P5, P6, P7, P8], unit: mbar}
    acc: {columns: [AccX, AccY, AccZ], unit: g}
    gyr: {columns: [GyrX, GyrY, GyrZ], unit: deg/s}
    # Per cell: medial 0 to lateral 1, heel 0 to toe 1.
    layout: [[0.35, 0.1], [0.65, 0.1], [0.75, 0.42], [0.2, 0.72], [0.5, 0.73], [0.82, 0.68], [0.2, 0.93], [0.6, 0.9]]
