description: The faults of the machine, on a host of each of three machines
topology: {sites: [a, b, c], links: [{between: [a, b], rtt: 20ms}, {between: [a, c], rtt: 20ms}, {between: [b, c], rtt: 20ms}]}
programs:
  - name: db
    count: 3
    user: nobody
    disk: data
    command: |
      test -e data/synced || { echo kept > data/synced; sync data/synced data; echo lost > data/unsynced; }
      echo ready
      while :; do :; done
    ready: {log: ready}
faults:
  - {throttle: {hosts: db, cpus: 0.02}}
  - {clock: {hosts: db, by: -24000h}}
  - {at: 1s, for: 500ms, power_loss: db}
  - {at: 2s, disk: {hosts: db, full: true}}
steps:
  - {name: power_loss, at: 2s, on: db, run: "test ! -e data/unsynced && cat data/synced", expect: {output: kept}}
  - {name: disk, at: 2s, on: db, run: "/bin/echo more > data/new", expect: {exit: "!= 0", output: No space}}
  - {name: clock, at: 2s, on: db, run: "test $(date +%s) -lt $(($(stat -c %Y .) - 80000000))"}
