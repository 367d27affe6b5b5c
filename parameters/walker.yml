notebook: walker
select: {study: [walker]}
