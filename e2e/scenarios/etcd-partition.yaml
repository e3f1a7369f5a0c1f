format: 1
description: Five etcd members in three regions; only the majority takes writes during a partition
seed: 1
topology:
  sites: [america, europe, asia]
  links:
    - {between: [america, europe], rtt: 80ms}
    - {between: [america, asia], rtt: 150ms}
    - {between: [europe, asia], rtt: 220ms}
programs:
  # The sites are taken in turn, so etcd-0 and etcd-3 are in America.
  - name: etcd
    count: 5
    command: [etcd]
    env:
      ETCD_NAME: "{{.Name}}"
      ETCD_DATA_DIR: "{{.Dir}}/data"
      ETCD_LISTEN_PEER_URLS: "http://{{.Address}}:2380"
      ETCD_INITIAL_ADVERTISE_PEER_URLS: "http://{{.Address}}:2380"
      ETCD_INITIAL_CLUSTER: '{{list "{name}=http://{address}:2380" .Peers}}'
      ETCD_LISTEN_CLIENT_URLS: "http://0.0.0.0:2379"
      ETCD_ADVERTISE_CLIENT_URLS: "http://{{.Address}}:2379"
      ETCD_HEARTBEAT_INTERVAL: "200"
      ETCD_ELECTION_TIMEOUT: "2000"
    ready: {http: "http://127.0.0.1:2379/health", timeout: 1m}
faults:
  - {name: america is cut off, at: 5s, for: 20s, partition: {sides: [{site: america}, rest]}}
steps:
  - {name: a write succeeds before, at: 0s, on: etcd-0, run: [etcdctl, put, colour, red], retry: 4s, expect: {output: OK}}
  - name: the minority refuses a write
    at: 6s
    on: etcd-0
    run: [etcdctl, --command-timeout=5s, put, lost, "yes"]
    expect: {exit: "!= 0", matches: "deadline exceeded|timed out|no leader"}
  # If the leader was in America, the others first have to elect a new one.
  - {name: the majority takes a write, at: 6s, on: etcd-1, run: [etcdctl, --command-timeout=2s, put, colour, green], retry: 15s, expect: {output: OK}}
  - {name: the minority catches up, at: 25s, on: etcd-3, run: [etcdctl, get, colour, --print-value-only], retry: 30s, expect: {output: green}}
  - {name: it takes writes again, at: 25s, on: etcd-0, run: [etcdctl, put, colour, blue], retry: 30s, expect: {output: OK}}
  - {name: every member is healthy, at: 25s, on: etcd-2, run: [etcdctl, endpoint, health, --cluster], retry: 30s}
expect:
  wan.dropped.fault: "> 0"
  wan.packets@program:etcd: "> 1000"
