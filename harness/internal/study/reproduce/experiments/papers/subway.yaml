title: "Kim and Park, Subway: Peer-To-Peer Clustering of Clients for Web Proxy"
scenario: subway
set:
  - start=converged
  - faults=[]
  - "cache={scheme: subway, capacity: 10MB, proxy: {capacity: 10MB}}"
  # At this rate an object is stored before the next request. In a closed loop, even of one request,
  # the next may wait for an object that is too large to store, and count as a hit.
  - "workload={kind: zipf, objects: 30000, alpha: 0.9, size: 200..200KB, requests: 105000, rate: 100/s}"
quick: [workload.rate=null]
trace: {set: ["workload={kind: trace, rate: 100/s}"]}
quick_seeds: 2
notes:
  - The paper's trace from KAIST is not public. Without --trace the requests are Zipf; a trace needs 105,000 of them.
  - Each run has one node more than it has stations, which is the proxy.

series:
  cent: {label: "cent: the proxy alone", set: [cache.scheme=central, nodes=101], quick: [nodes=11]}
  back-1: {label: "back-1: 100 stations", set: [nodes=101], quick: [nodes=11]}
  back-2: {label: "back-2: 200 stations", set: [nodes=201], quick: [nodes=21]}
  back-3: {label: "back-3: 300 stations", set: [nodes=301], quick: [nodes=31]}
  infinite: {label: infinite cache, set: [cache.scheme=central, nodes=101, cache.proxy.capacity=1000000000], quick: [nodes=11], flat: true}
  central: {set: [cache.scheme=central]}
  subway: {}

axes:
  proxy: {label: size of the central proxy, log: true, key: cache.proxy.capacity, values: [100KB, 1MB, 10MB, 100MB], quick: {values: [100KB, 10MB]}}
  # As in the paper, each hundred clients brings its own part of the requests.
  clients:
    label: clients
    values:
      - {at: 100, set: [nodes=101, workload.requests=35000], quick: [nodes=11, workload.requests=1000]}
      - {at: 200, set: [nodes=201, workload.requests=70000], quick: [nodes=21, workload.requests=2000]}
      - {at: 300, set: [nodes=301, workload.requests=105000], quick: [nodes=31, workload.requests=3000]}
  stations:
    label: stations
    values:
      - {at: 100, set: [nodes=101], quick: [nodes=11]}
      - {at: 200, set: [nodes=201], quick: [nodes=21]}
      - {at: 300, set: [nodes=301], quick: [nodes=31]}
  filter: {label: size of the filter, key: cache.subway.filter, values: [0, 8KB, 32KB, 1MB], quick: {values: [0, 1MB]}}

figures:
  - {name: fig2a, title: "Figure 2(a): hit rate against the proxy's size", quick: &short [workload.requests=3000], x: proxy, y: hit rate,
     series: &sizes [cent, back-1, back-2, back-3, infinite], metrics: [hit_rate]}
  - {name: fig2b, title: "Figure 2(b): byte hit rate against the proxy's size", quick: *short, x: proxy, y: byte hit rate, series: *sizes, metrics: [byte_hit_rate]}
  - {name: fig3a, title: "Figure 3(a): hit rate against clients, with a proxy of 10MB", x: clients, y: hit rate, series: [central, subway], metrics: [hit_rate]}
  - {name: fig3b, title: "Figure 3(b): byte hit rate against clients", x: clients, y: byte hit rate, series: [central, subway], metrics: [byte_hit_rate]}
  - {name: table1, title: "Table 1: the load of a station, with a proxy of 10MB", table: true, quick: *short, x: stations, series: [subway],
     metrics: [subway.load.mean, subway.load.max, subway.load.deviation, subway.bytes.mean, subway.bytes.max]}
  - {name: filter, title: "The Bloom filter, with 100 stations", table: true, quick: *short, x: filter, series: [back-1],
     metrics: [subway.cluster_hit_rate, subway.false_positive_rate, hit_rate, hops.mean]}

claims:
  - name: the-proxy-alone-needs-room
    says: The hit rate of the central cache alone is greatly affected by its size (4.2); read as over 5 points.
    figures: [fig2a]
    at: [last]
    checks: ["cent > cent[first] + 0.05"]
  - name: nearly-infinite
    says: Subway has nearly the infinite hit rate, whatever the size of the central cache (4.2); read as within a point.
    figures: [fig2a]
    checks: [back-1 ~ infinite within 0.01, back-2 ~ infinite within 0.01, back-3 ~ infinite within 0.01]
  - name: more-bytes-too
    says: Subway's byte hit rate is higher as well (4.2).
    figures: [fig2b]
    checks: [back-1 > cent]
  - name: small-proxies-lose-large-objects
    says: With a small proxy, Subway falls short of the infinite byte hit rate (4.2).
    figures: [fig2b]
    at: [first]
    checks: [back-1 < infinite - 0.01]
  - name: thirty-percent-more
    says: Subway's hit rate is 30 to 40% above that of the central cache (4.3).
    figures: [fig3a]
    checks: [subway / central >= 1.3]
  - name: clients-help
    says: As clients grow in number, Subway's hit rate rises, and the central cache's does not markedly (4.3).
    figures: [fig3a]
    at: [last]
    checks: ["subway > subway[first]", "central ~ central[first] within 0.02"]
  - name: bytes-stay-ahead
    says: With any number of clients, Subway has the higher byte hit rate (4.3).
    figures: [fig3b]
    checks: [subway > central]
  - name: load-falls
    says: With more clients, each has less load (4.4).
    figures: [table1]
    checks: ["subway < subway[previous]"]
  - name: load-is-even
    says: Every client has roughly the same load; in table 1 the most is up to 1.34 times the mean, read as 1.5.
    figures: [table1]
    checks: ["subway:subway.load.max / subway <= 1.5"]
  - name: the-filter-spares-the-cluster
    says: With the Bloom filter, nearly 100% of the lookups in the cluster hit (4.1).
    figures: [filter]
    at: [last]
    checks: [back-1 >= 0.99]
