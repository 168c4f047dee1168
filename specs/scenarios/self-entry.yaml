version: 1
description: |
  A reply about d travels through d, which stores a route to itself.
  The letters are those of the report's figure. A last request shows that d has handled the reply.
reference: TR 5513, section 8.2.2
interpretation: untimed
nodes: [s, c, b, a, d, x]
links: [s-c-b-a-d]
steps:
  - send s d # (b) The first request, which waits at c.
  - connect s-d # (c)
  - send s x # (d) The second.
  - handle d s # (e)
  - handle c s # (f)
  - disconnect s-d # (g)
  - send d a # The third.
  - handle a d # (h) The route from a to s leads through d.
  - handle c s # (i)
  - handle a d # (j)
  - handle b c # (k)
  - handle b c # (l)
  - handle b # (m)
  - handle a # (n) a answers the first request.
  - connect s-d # (o)
  - handle a
  - handle d s # (p)
  - connect d-x
  - send x d
  - handle d
expect:
  - a sent rrep(1, d, 2, s) to d
  - d has (d, 2, kno, val, 2, a)
  - d sent rrep(2, d, 2, s) to s
variants:
  - interpretation: 5b,untimed
    expect:
      - not d has (d, *, *, *, *, *)
      - not * sent rrep(*, d, *, s) to s
  - interpretation: 5c,untimed
    expect:
      - not d has (d, *, *, *, *, *)
      - d sent rrep(2, d, 2, s) to s
  - interpretation: 6b,untimed
    expect:
      - d has (d, 2, kno, val, 0, d)
      - not * sent rrep(*, d, *, s) to s
