notebook: stride_classification
select: {study: [daily_life]}
