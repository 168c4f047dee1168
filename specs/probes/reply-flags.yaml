version: 1
description: Sends replies with the A flag, with a reserved bit and with a prefix size.
requirements: [rrep-ack, reserved-bits-ignored, subnet-routes]
neighbours: [a, b]
distant: [s, d]
steps:
  - a sends rreq origin=s dest=d
  - b sends rrep dest=d sqn=10 origin=s flags=A
  - b sends rrep dest=d sqn=11 origin=s flags=X
  - b sends rrep dest=d sqn=12 origin=s prefix-size=31 lifetime=200ms
