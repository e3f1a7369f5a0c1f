format: 1
description: ringnode with a cache folder serves no wrong byte, whatever befalls its disk or its machine
programs:
  - name: edge
    count: 4
    disk: cache
    init: mkdir -p cache/ringnode-v1/objects # a node syncs nothing, and would lose its files with their folder
    command: [ringnode, --peer-listen, "{{.Address}}:7400", --dir, cache, --capacity, 8MiB]
    env:
      RINGNODE_PEER: "{{if .Index}}edge-0{{end}}"
      RINGNODE_KEY: a key for the hosts of one testbed, which nobody else can reach
    cache: {port: 3128, as: proxy}
workload: {objects: 60, size: 100..300KB, ttl: 3s, updates: 3/s, requests: 500, rate: 50/s, timeout: 3s}
faults:
  - {name: failing, at: 1s, for: 1s, disk: {hosts: edge, errors: 30%}}
  - {name: full, at: 2s, for: 1s, disk: {hosts: edge, full: true}}
  - {name: slow, at: 3s, for: 1s, disk: {hosts: edge, delay: 20ms}}
  - {name: starved, at: 3500ms, for: 1s, throttle: {hosts: edge-1, cpus: 0.01}}
  - {name: ahead, at: 4s, for: 1s, clock: {hosts: edge-2, by: 1h}}
  - {name: behind, at: 4s, for: 4s, clock: {hosts: edge-3, by: -1h}}
  - {name: torn writes, at: 5s, for: 200ms, power_loss: {hosts: edge, keep: 80%}}
  - {name: lost writes, at: 7s, for: 200ms, power_loss: {hosts: edge, count: 2}}
expect:
  corrupt: 0
  hit_rate@after: "> 0.1"
