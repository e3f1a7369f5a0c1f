format: 1
description: The network splits in two, each side closes its own rings, and they merge again
seed: 1
nodes: 100
topology: world
# Scattered groups are cut in two as well.
groups: {size: 5, share: 50%, placement: scattered}
cache: {scheme: group, capacity: 50, group_capacity: 5}
workload: {kind: group-zipf, objects: 1000, requests: 2000, warmup: 250, rate: 50/s}
faults:
  # The origin is on neither side, so both reach it.
  - {at: 10s, for: 20s, partition: {sides: [{share: 50%}, rest]}}
expect:
  errors: 0
  corrupt: 0
  wan.dropped.fault: "> 0"
  hit_rate@after: ">= 0.4"
  ring.repair: "<= 30s"
