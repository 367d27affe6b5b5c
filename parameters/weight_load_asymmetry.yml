notebook: weight_load_asymmetry
select: {study: [weight_load]}
parameters:
  label: condition
  band: [0.9, 1.1]
