notebook: balance
select: {study: [pull_test]}
parameters: {label: pull_test}
