version: 1
description: Has the target look for a node that never answers.
requirements: [rreq-ttl, rreq-wait, rreq-backoff, rreq-id, own-sqn, rreq-retries]
neighbours: [a]
distant: [d]
steps:
  - a sends ping source=d
  - wait 22s
