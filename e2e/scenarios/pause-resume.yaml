format: 1
description: Nodes freeze while the ring changes around them, and wake with their old state
seed: 1
nodes: 60
topology: world
groups: {size: 5, share: 50%}
cache: {scheme: group, capacity: 50, group_capacity: 5}
workload: {kind: group-zipf, objects: 1000, requests: 1250, warmup: 100, rate: 50/s}
faults:
  - {at: 3s, for: 15s, pause: {count: 5}}
  - {at: 6s, crash: {count: 10}}
  - {at: 8s, join: {count: 10}}
expect:
  errors: 0
  corrupt: 0
  faults.pauses: ">= 1"
  ring.repair: "<= 30s"
