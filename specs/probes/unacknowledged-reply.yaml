version: 1
description: Leaves any reply with the A flag unacknowledged, and asks again.
requirements: [blacklist]
neighbours: [a, b]
distant: [d]
steps:
  - a stops acks
  - a sends rreq dest=b
  - wait 500ms
  - a sends rreq dest=d
