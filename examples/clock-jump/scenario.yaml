description: A Redis lock gets a second holder when the server's clock jumps
programs:
  - name: redis
    command: [redis-server, --protected-mode, "no"]
    ready: {tcp: 6379}
  - {name: client, count: 2}
faults:
  - {name: the clock jumps, at: 2s, for: 2s, clock: {hosts: redis, by: 10m}}
steps:
  - {name: one client takes the lock for five minutes, on: client-0, run: redis-cli -h redis set lock mine nx ex 300, expect: {output: OK}}
  - {name: the other is turned away, on: client-1, run: redis-cli -h redis --no-raw set lock mine nx ex 300, expect: {output: nil}}
  # Redis keeps the wall-clock time at which a key expires, and that is now in the past.
  - {name: two seconds later it gets the lock too, at: 2s, on: client-1, run: redis-cli -h redis set lock mine nx ex 300, expect: {output: OK}}
