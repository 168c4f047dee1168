version: 1
description: A reply reaches a relay that knows better. It is dropped, forwarded as it is, or brought up to date.
reference: TR 5513, section 10.2
interpretation: untimed
nodes: [s, a, b, c, d]
links: [s-a-b-c-d]
steps:
  - send s d
  - flush s a b c
  - handle d
  - connect a-d
  - send d a
  - flush
expect:
  - a has (d, 2, kno, val, 1, d)
  - not s has (d, *, *, *, *, *)
variants:
  - interpretation: untimed,reply-forwarding=always
    expect:
      - a sent rrep(3, d, 1, s) to s
      - s has (d, 1, kno, val, 4, a)
  - interpretation: forward-rrep,untimed
    expect:
      - a sent rrep(1, d, 2, s) to s
      - s has (d, 2, kno, val, 2, a)
