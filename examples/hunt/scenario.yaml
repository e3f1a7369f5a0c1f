format: 1
description: A ring of caches is expected to keep its hit rate, whatever fails
nodes: 10
topology: world
workload: {objects: 100, requests: 600, warmup: 200, rate: 20/s}
expect:
  hit_rate@after: ">= 0.85"
hunt:
  faults: [crash, pause, partition, loss]
