format: 1
description: The experiment of Iwamaru et al. (2009) at full length, with a quarter of 100 nodes in groups
seed: 1
nodes: 100
topology: lan
groups: {size: 5, share: 25%}
cache: {scheme: group, capacity: 50, group_capacity: 5}
workload:
  kind: group-zipf
  objects: 2500000
  alpha: 1.0
  requests: 700000
  warmup: 100000
# The values are those of an independent model of the paper.
expect:
  hit_rate: 0.463 ± 0.01
  hit_rate.members: 0.548 ± 0.02
  hit_rate.others: 0.437 ± 0.02
  hops.ring: 3.94 ± 0.3
  hops.group: 0.48 ± 0.3
  errors: 0
  corrupt: 0
