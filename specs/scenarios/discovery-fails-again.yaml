version: 1
description: |
  A relay may not answer and has nothing to learn, so repeating the request does not help.
  The repeats need time, which the variant `default` has.
reference: TR 5513, sections 9.2 and 10.2
interpretation: untimed
nodes: [s, a, d, b, x]
links: [s-a-d-b]
steps:
  - send a d
  - settle
  - send b x # d forwards this, so a flags its number for d unknown.
  - settle
  - send s d
  - settle
  - wait 30s
  - send s x # a forwards this, which shows on the wire that it has handled the reply.
  - flush
expect:
  - a has (d, 1, unk, val, 1, d)
  - d sent rrep(0, d, 1, s) to a
  - not a sent rrep(*, *, *, *) to s
  - not d got data from s
variants:
  - interpretation: default
    expect:
      - s sent rreq(0, 3, d, 0, unk, s, 4)
      - not a sent rrep(*, *, *, *) to s
      - not d got data from s
  - interpretation: forward-rrep,untimed
    expect: [d got data from s]
  - interpretation: 1a,untimed
    expect: [d got data from s]
  - interpretation: 2a,untimed
    expect: [d got data from s]
  - interpretation: 2d,untimed
    expect: [d got data from s]
  # I. Chakeres's resolution of ambiguity 10 gives the reply a number that is news to a.
  - interpretation: 10-above-asked,untimed
    expect:
      - d sent rrep(0, d, 2, s) to a
      - d got data from s
