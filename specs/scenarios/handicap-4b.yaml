version: 1
description: |
  Two neighbours never repair their routes, since an equal number does not revive an entry.
  This needs 2a. Under the other resolutions any message revives the route to its sender.
reference: TR 5513, section 8.2.1
interpretation: 2a,4b,untimed
nodes: [s, d]
links: [s-d]
steps:
  - send s d
  - flush
  - disconnect s-d
  - resume s d
  - send d s
  - connect s-d
  - resume s d
  - flush
expect:
  - d sent rrep(0, d, 2, s) to s
  - s has (d, 2, kno, inv, 1, d)
  - d has (s, 3, kno, inv, 1, s)
variants:
  - interpretation: 2a,untimed
    expect:
      - s has (d, 2, kno, val, 1, d)
      - d has (s, 3, kno, val, 1, s)
  - interpretation: 4b,untimed
    expect:
      - s has (d, 2, *, val, 1, d)
