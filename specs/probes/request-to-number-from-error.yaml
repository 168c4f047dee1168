version: 1
description: The same entry meets a request with an old number of its originator.
ambiguities: [3]
neighbours: [a, c]
silent: [b]
distant: [s, d]
steps:
  - b sends rreq origin=s dest=d
  - b sends rerr dest=b sqn=10
  - c sends rreq origin=b origin-sqn=5 dest=d
  - a sends rreq dest=b dest-sqn=1
