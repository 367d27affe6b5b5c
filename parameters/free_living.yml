notebook: free_living
select: {study: [daily_life]}
