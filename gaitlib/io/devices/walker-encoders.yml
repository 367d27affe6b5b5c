# A rollator with an accelerometer, a force sensor under each handle and an encoder on each front wheel.
# The scale is the distance per tick: pi * wheel diameter / ticks per turn, here pi * 0.19 m / 1024.
# Copy this file and put in your own wheel. If the tick count overflows, add wraps_at: 65536.
format_version: 1
description: Instrumented walker with cumulative encoder ticks
time: {column: time_ms, unit: ms}
sites:
  walker:
    acc: {columns: [acc_x, acc_y, acc_z], unit: g}
    left_force: {column: force_left, unit: N}
    right_force: {column: force_right, unit: N}
    left_distance: {column: ticks_left, unit: m, scale: 0.000582912699}
    right_distance: {column: ticks_right, unit: m, scale: 0.000582912699}
