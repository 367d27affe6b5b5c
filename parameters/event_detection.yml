notebook: event_detection
select: {study: [treadmill]}
