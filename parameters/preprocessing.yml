notebook: preprocessing
select: {study: [treadmill]}
