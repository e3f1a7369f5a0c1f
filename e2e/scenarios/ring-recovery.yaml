format: 1
description: 30 simulated nodes must recover from any faults that heal; for ringlab hunt, with --runtime sim
seed: 1
nodes: 30
topology: world
# Scattered groups are cut by most partitions.
groups: {size: 5, share: 50%, placement: scattered}
# Little room makes the schemes evict, and hand objects on.
cache:
  scheme: group
  capacity: 10
  group_capacity: 3
  proxy: {capacity: 20}
  subway: {filter: 1KB}
  popcache: {replicas: 60}
# Some objects fit into a datagram, and some do not.
workload: {kind: group-zipf, objects: 300, size: 200..4KB, requests: 1500, rate: 10/s}
recovery: {close: 30s, tables: 2m, stable: 40s, idle_messages: 5/s}
hunt: {max_down: all, start: 1s, quiet: 30s}
phases: {healed: 130s..}
expect:
  corrupt: 0
  errors@healed: 0
  hit_rate@healed: ">= 0.1"
  messages.total: "< 200000"
