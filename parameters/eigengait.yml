notebook: eigengait
select: {study: [tracking]}
parameters: {label: group}
