format: 1
description: Redis with appendfsync no loses nothing when it is killed, since the kernel has its writes
programs:
  - name: redis
    disk: data
    command: exec redis-server --protected-mode no --dir data --appendonly yes --appendfsync no
    ready: {run: redis-cli ping | grep -q PONG}
load:
  - {name: cart, driver: redis, target: redis, model: set, clients: 3, rate: 60/s, for: 5s, settle: 0s, check: [durable]}
faults:
  - {name: the server is killed, at: 2s, for: 1s, crash: redis}
