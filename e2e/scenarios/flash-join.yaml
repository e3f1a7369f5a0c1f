format: 1
description: 150 nodes join a busy ring of 50 in the same moment
seed: 1
nodes: 200
topology: world
groups: {size: 5, share: 25%}
cache: {scheme: group, capacity: 50, group_capacity: 5}
workload: {kind: group-zipf, objects: 1000, requests: 1000, warmup: 150, rate: 50/s}
faults:
  - {at: 6s, join: {count: 150}}
expect:
  errors: 0
  corrupt: 0
  faults.restarts: 150
  hops.mean: "<= 6"
  ring.repair: "<= 30s"
