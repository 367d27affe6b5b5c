notebook: classification
select: {study: [diagnosis]}
parameters: {label: group}
