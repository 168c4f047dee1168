version: 1
description: Asks for a route that the target has, then for a fresher one, then with the D and the G flag.
requirements: [rrep-generated, rrep-only-fresh, rrep-sqn, destination-only, gratuitous-rrep, rreq-dest-sqn]
neighbours: [a, b]
distant: [s, d]
steps:
  - a sends rreq origin=s dest=d
  - b sends rrep dest=d sqn=10 origin=s
  - a sends rreq origin=s dest=d dest-sqn=10
  - a sends rreq origin=s dest=d dest-sqn=11
  - a sends rreq origin=s dest=d dest-sqn=5 flags=D
  - a sends rreq origin=s dest=d flags=G
