description: A shop whose database is slowed, cut off and crashed
compose: compose.yaml
programs:
  - {name: customer}
faults:
  - {name: slow, at: 2s, for: 4s, delay: {to: shop_db, by: 150ms}}
  - {name: cut off, at: 7s, for: 5s, partition: {sides: [shop_db, rest]}}
  - {name: crash, at: 13s, for: 2s, crash: shop_db}
steps:
  - {name: an order, on: customer, run: "curl -sX POST web:8000", expect: {output: order 1 is placed}}
  - {name: customers cannot reach the database, on: customer, run: "curl -s shop_db:5432", expect: {exit: 6}}
  - {name: a slow database makes a slow page, at: 2s, on: customer, run: "curl -sm 0.5 web:8000", expect: {exit: 28}}
  - {name: but a right one, at: 2s, on: customer, run: "curl -s web:8000", expect: {output: "orders: 1, says the database"}}
  - {name: the cache stands in, at: 7s, on: customer, run: "curl -s web:8000", expect: {output: "orders: 1, says the cache"}}
  - {name: no order is taken in vain, at: 13s, on: customer, run: "curl -sX POST web:8000", expect: {output: no orders can be taken}}
  - name: the order outlasts the crash
    at: 15s
    on: customer
    run: curl -s web:8000
    retry: 1m
    expect: {output: "orders: 1, says the database"}
  - {name: and is in the volume, at: 15s, on: shop_db, inside: true, run: [psql, -Atc, table orders], expect: {output: "1"}}
expect:
  faults.restarts: 1
