version: 1
description: Asks the target for its own number, for the next one, and for one far ahead.
requirements: [destination-sqn, rrep-generated, rrep-lifetime, my-route-timeout]
ambiguities: [10]
neighbours: [a]
alone: true
steps:
  - a sends rreq dest=target
  - a sends rreq dest=target dest-sqn=own+1
  - a sends rreq dest=target dest-sqn=own
  - a sends rreq dest=target dest-sqn=own+5
  - a sends rreq dest=target
