version: 1
description: Gives the target more reasons for a RERR, and then for a RREQ, than it may send in a second.
requirements: [rreq-rate, rerr-rate]
neighbours: [a, b]
distant: [s, d, e, f, g, h, i, j, k, l, m, n, o, p]
alone: true
steps:
  - a sends rreq origin=s dest=d
  - b sends rrep dest=d sqn=10 origin=s
  - b sends rerr dest=d sqn=11
  - a sends data source=s dest=d every=20ms for=500ms
  - a sends ping source=e
  - a sends ping source=f
  - a sends ping source=g
  - a sends ping source=h
  - a sends ping source=i
  - a sends ping source=j
  - a sends ping source=k
  - a sends ping source=l
  - a sends ping source=m
  - a sends ping source=n
  - a sends ping source=o
  - a sends ping source=p
  - wait 2s
