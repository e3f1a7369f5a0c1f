format: 1
description: Every link loses 5% of its packets, and every client still gets the right bytes
seed: 1
nodes: 100
topology: world
groups: {size: 5, share: 25%}
cache: {scheme: group, capacity: 50, group_capacity: 5}
# TCP doubles its wait at each loss in a row, so a rare fetch takes very long.
workload: {kind: group-zipf, objects: 1000, requests: 1000, warmup: 250, rate: 50/s, timeout: 90s}
faults:
  - {at: 5s, for: 15s, loss: 5%}
expect:
  errors: 0
  corrupt: 0
  wan.dropped.fault: "> 0"
  hit_rate@during: ">= 0.4"
  ring.repair: "<= 30s"
