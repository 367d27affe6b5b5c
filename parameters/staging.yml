notebook: staging
select: {study: [walker]}
parameters: {label: hoehn_yahr}
