format: 1
description: Fails, as it should; PostgreSQL with synchronous_commit off loses its last commits with its power
programs:
  - name: db
    user: postgres
    private: [/run/postgresql]
    disk: data
    files: {hba.conf: "local all all trust\nhost all all 10.0.0.0/16 trust\n"}
    init: /usr/lib/postgresql/*/bin/initdb --no-sync -D data
    command: exec /usr/lib/postgresql/*/bin/postgres -D data -h '*' --hba_file={{.Dir}}/hba.conf --synchronous_commit=off
    ready: {run: pg_isready}
load:
  - {name: orders, driver: sql, target: db, model: set, clients: 4, rate: 100/s, for: 8s, settle: 0s, check: [durable]}
faults: # twice, since one may come just after the log was written
  - {name: the power fails, at: 2s, for: 500ms, power_loss: db}
  - {name: it fails again, at: 5s, for: 500ms, power_loss: db}
