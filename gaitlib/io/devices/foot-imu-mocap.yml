# The shoe IMUs of gaitmap's example data (Küderle et al.): two header rows, and a first column that counts
# samples. The file does not state its rate, so it is read only with this profile named or a rate given.
format_version: 1
description: An IMU on each shoe at 204.8 Hz
sampling_rate_hz: 204.8
header_rows: 2
recognise: true
counter: {column: 1}
sites:
  left_foot:
    acc: {columns: [left_sensor acc_x, left_sensor acc_y, left_sensor acc_z], unit: m/s2}
    gyr: {columns: [left_sensor gyr_x, left_sensor gyr_y, left_sensor gyr_z], unit: deg/s}
  right_foot:
    acc: {columns: [right_sensor acc_x, right_sensor acc_y, right_sensor acc_z], unit: m/s2}
    gyr: {columns: [right_sensor gyr_x, right_sensor gyr_y, right_sensor gyr_z], unit: deg/s}
