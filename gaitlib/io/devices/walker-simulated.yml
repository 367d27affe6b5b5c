# The example study's rollator: walker-encoders, with its recordings marked as simulated.
format_version: 1
description: The simulated walker of the example study
simulated: true
time: {column: time_ms, unit: ms}
sites:
  walker:
    acc: {columns: [acc_x, acc_y, acc_z], unit: g}
    left_force: {column: force_left, unit: N}
    right_force: {column: force_right, unit: N}
    left_distance: {column: ticks_left, unit: m, scale: 0.000582912699}
    right_distance: {column: ticks_right, unit: m, scale: 0.000582912699}
