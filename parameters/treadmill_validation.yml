notebook: treadmill_validation
select: {study: [treadmill]}
parameters:
  tolerance_pct: 5.0  # or per measure, in its own unit: tolerances: {stance_pct: 2, stride_time_s: 0.02}
  correction: auto
