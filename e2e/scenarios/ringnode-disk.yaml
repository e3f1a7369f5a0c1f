format: 1
description: ringnode with a cache folder serves no wrong byte, whatever befalls its disk or its machine
programs:
  - name: edge
    count: 4
    disk: cache
    command: [ringnode, --peer-listen, "{{.Address}}:7400", --dir, cache, --capacity, 8MiB]
    env:
      RINGNODE_PEER: "{{if .Index}}edge-0{{end}}"
      RINGNODE_KEY: a key for the hosts of one testbed, which nobody else can reach
    cache: {port: 3128, as: proxy}
workload: {objects: 60, size: 100..300KB, ttl: 2s, updates: 5/s, requests: 600, rate: 60/s, timeout: 3s}
faults:
  - {name: torn writes, at: 1500ms, for: 200ms, power_loss: {hosts: edge, keep: 80%}}
  - {name: failing, at: 3s, for: 1s, disk: {hosts: edge, errors: 30%}}
  - {name: full, at: 4s, for: 1s, disk: {hosts: edge, full: true}}
  - {name: slow, at: 5s, for: 1s, disk: {hosts: edge, delay: 50ms}}
  - {name: torn again, at: 5900ms, for: 200ms, power_loss: {hosts: edge, keep: 80%}}
  - {name: all is lost, at: 8s, for: 200ms, power_loss: {hosts: edge, count: 2}}
expect:
  corrupt: 0
  hit_rate@after: "> 0.1"
