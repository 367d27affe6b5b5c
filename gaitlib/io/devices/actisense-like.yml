# A pair of insoles like the IEE ActiSense in one file: per foot 8 pressure cells, an accelerometer and a
# gyroscope, 28 channels at 200 Hz. The maker's export layout is not public, so the headings, units and cell
# positions here are an example: copy this file and put in your own.
format_version: 1
description: Insole pair, 28 channels at 200 Hz, in one file
sampling_rate_hz: 200
time: {column: Timestamp, unit: ms}
sites:
  left_foot:
    pressure: {columns: [L_P1, L_P2, L_P3, L_P4, L_P5, L_P6, L_P7, L_P8], unit: mbar}
    acc: {columns: [L_AccX, L_AccY, L_AccZ], unit: g}
    gyr: {columns: [L_GyrX, L_GyrY, L_GyrZ], unit: deg/s}
    # Per cell: medial 0 to lateral 1, heel 0 to toe 1.
    layout: &cells
      [[0.35, 0.1], [0.65, 0.1], [0.75, 0.42], [0.2, 0.72], [0.5, 0.73], [0.82, 0.68], [0.2, 0.93], [0.6, 0.9]]
  right_foot:
    pressure: {columns: [R_P1, R_P2, R_P3, R_P4, R_P5, R_P6, R_P7, R_P8], unit: mbar}
    acc: {columns: [R_AccX, R_AccY, R_AccZ], unit: g}
    gyr: {columns: [R_GyrX, R_GyrY, R_GyrZ], unit: deg/s}
    layout: *cells
