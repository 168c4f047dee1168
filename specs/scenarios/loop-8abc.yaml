version: 1
description: |
  A node reports its own self-entry lost, and under 8a, 8b or 8c a loop follows.
  The first part is the scenario self-entry.
reference: TR 5513, section 8.2.3
interpretation: 8a,untimed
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
  # x learns a route to d through s, with number 3.
  - connect s-x
  - send d x
  - flush
  # d invalidates its self-entry, whose number becomes 3 too. Only s hears of it.
  - disconnect a-d
  - resume d a
  - disconnect c-s-x
  - handle s
  - disconnect s-d
  - connect s-x
  - resume s d
  - flush
  - resume s d
  - flush
expect:
  - d has (d, 3, kno, inv, 2, a)
  - d sent rerr(d, 3)
  - s sent rreq(0, 3, d, 3, unk, s, 4)
  - x sent rrep(2, d, 3, s) to s
  - s is on a loop to d
  - x is on a loop to d
variants:
  - interpretation: 8b,untimed
    expect: [s is on a loop to d, x is on a loop to d]
  - interpretation: 8c,untimed
    expect: [s is on a loop to d, x is on a loop to d]
  - interpretation: 2d,8b,untimed
    expect: [s is on a loop to d, x is on a loop to d]
  - interpretation: 8d,untimed
    expect: [not * is on a loop to *]
  - interpretation: 8e,untimed
    expect: [not * is on a loop to *]
  - interpretation: untimed
    expect: [not * is on a loop to *]
  - interpretation: 5b,8a,untimed
    expect: [not * is on a loop to *]
  - interpretation: 5c,8a,untimed
    expect: [not * is on a loop to *]
  - interpretation: 6b,8a,untimed
    expect: [not * is on a loop to *]
