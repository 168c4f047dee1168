version: 1
description: |
  Restarts the target, sends it data, and asks it to pass on a request every two seconds.
  It takes half a minute, and runs only when it is asked for.
requirements: [restart-wait, restart-wait-renewed, restart-reports]
neighbours: [a, b]
distant: [s, d, e, f]
steps:
  - a sends rreq dest=target dest-sqn=own+1
  - a sends ping source=d
  - await rreq d within 1s
  - b sends rrep dest=d sqn=10 origin=target
  - restart
  - a sends rreq origin=s dest=e every=2s for=6s
  - a sends data source=s dest=e
  - a sends rreq origin=s dest=e every=2s for=20s
  - a sends ping source=f
  - await rreq f within 1s
  - b sends rrep dest=f sqn=10 origin=target
