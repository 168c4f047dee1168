version: 1
description: Sends data for a node that the target has never heard of.
ambiguities: [9]
neighbours: [a]
distant: [d, e]
steps:
  # Some tell only the source, and need a route to it.
  - a sends rreq dest=e
  - a sends data dest=d
