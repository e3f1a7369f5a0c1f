format: 1
description: Fails, as it should; Redis with appendfsync no loses acknowledged writes with its power
programs:
  - name: redis
    disk: data
    command: exec redis-server --protected-mode no --dir data --appendonly yes --appendfsync no
    ready: {run: redis-cli ping | grep -q PONG}
load:
  - {name: cart, driver: redis, target: redis, model: set, clients: 3, rate: 60/s, for: 5s, settle: 0s, check: [durable]}
faults:
  - {name: the power fails, at: 2s, for: 1s, power_loss: redis}
