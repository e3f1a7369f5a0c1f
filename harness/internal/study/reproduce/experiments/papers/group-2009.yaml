title: Iwamaru, Itokawa, Kitasuka and Aritsugi (2009), Introducing Group Participation Support into P2P Web Caching Systems
scenario: group-2009
set: [start=converged]
quick: [workload.objects=50000, workload.requests=4000, workload.warmup=1000]

series:
  H_c: {label: "H_c: Chord", set: [cache.scheme=chord], metric: hit_rate}
  H_a: {label: "H_a: all nodes", metric: hit_rate}
  H_g: {label: "H_g: members", metric: hit_rate.members}
  H_n: {label: "H_n: others", metric: hit_rate.others}
  H_cc: {label: "H_cc: Chord, a node a group", set: [cache.scheme=chord, groups.collapse=true], metric: hit_rate}
  control: {label: "control: members under Chord", set: [cache.scheme=chord], metric: hit_rate.members}
  # Chord has no inner field, so one run serves for all its sizes.
  H_c_flat: {label: "H_c: Chord", set: [cache.scheme=chord], metric: hit_rate, flat: true}
  control_flat: {label: "control: members under Chord", set: [cache.scheme=chord], metric: hit_rate.members, flat: true}

axes:
  share: {label: "G_r, nodes in groups", key: groups.share, values: [25%, 50%, 75%, 100%], quick: {values: [25%, 100%]}}
  capacity: {label: "C_a, objects a node", key: cache.capacity, values: [50, 100, 150], quick: {values: [50, 150]}}
  inner: {label: "C_g, objects a node for its group", key: cache.group_capacity, values: [5, 10, 15], quick: {values: [5, 15]}}

figures:
  - {name: fig4, title: "Figure 4: 100 nodes, C_a = 50, C_g = 5", set: [nodes=100], quick: [nodes=20], x: share, y: hit rate,
     series: &shares [H_c, H_a, H_g, H_n, control, H_cc]}
  - {name: fig5, title: "Figure 5: 300 nodes, C_a = 50, C_g = 5", set: [nodes=300], quick: [nodes=25], x: share, y: hit rate, series: *shares}
  - {name: fig6, title: "Figure 6: 500 nodes, C_a = 50, C_g = 5", set: [nodes=500], quick: [nodes=30], x: share, y: hit rate, series: *shares}
  - {name: fig7, title: "Figure 7: 100 nodes, C_g = 5, G_r = 25%", set: [nodes=100], quick: [nodes=20], x: capacity, y: hit rate,
     series: &capacities [H_c, H_a, H_g, H_n, control]}
  - {name: fig8, title: "Figure 8: 300 nodes, C_g = 5, G_r = 25%", set: [nodes=300], quick: [nodes=25], x: capacity, y: hit rate, series: *capacities}
  - {name: fig9, title: "Figure 9: 500 nodes, C_g = 5, G_r = 25%", set: [nodes=500], quick: [nodes=30], x: capacity, y: hit rate, series: *capacities}
  - {name: fig10, title: "Figure 10: 100 nodes, C_a = 50, G_r = 25%", set: [nodes=100], quick: [nodes=20], x: inner, y: hit rate,
     series: [H_c_flat, H_a, H_g, H_n, control_flat]}

# "Almost the same" and "very slightly" are read as within one point of hit rate.
claims:
  - name: groups-help-the-system
    says: H_a is slightly better than H_c, except when all nodes are in groups (4.2).
    figures: &by-share [fig4, fig5, fig6]
    except: [100%]
    checks: [H_a > H_c]
  - name: no-gain-when-all-are-members
    says: With all nodes in groups, H_a is no better than H_c (4.2).
    figures: *by-share
    at: [100%]
    checks: [H_a <= H_c]
  - name: groups-cost-little
    says: The hit rate stays almost equal to that of Chord on as many nodes, or is better (1).
    figures: &by-nodes [fig4, fig5, fig6, fig7, fig8, fig9]
    checks: [H_a >= H_c - 0.01]
  - name: members-lead
    says: H_g outperforms H_c and H_a (4.2), and so H_n (1). With all nodes in groups, H_g is H_a.
    figures: *by-share
    except: [100%]
    checks: [H_g > H_c, H_g > H_a, H_g > H_n]
  - name: few-groups-lead-most
    says: The members' lead is greatest when there are few groups (4.2).
    figures: *by-share
    checks: ["H_g - H_c < H_g[previous] - H_c[previous]"]
  - name: others-trail
    says: H_n is worse than H_c (4.2).
    figures: *by-share
    except: [100%]
    checks: [H_n < H_c]
  - name: others-gain-too
    says: H_n outperforms H_cc in all cases, so every node benefits from groups (4.2, 5).
    figures: *by-share
    except: [100%]
    checks: [H_n > H_cc]
  - name: capacity-helps
    says: The larger C_a is, the better the hit rates are (4.3).
    figures: &by-capacity [fig7, fig8, fig9]
    checks: ["H_c > H_c[previous]", "H_a > H_a[previous]", "H_g > H_g[previous]", "H_n > H_n[previous]"]
  - name: order-stays
    says: The relations among the hit rates are alike at every size and capacity (4.3).
    figures: *by-capacity
    checks: [H_g > H_a, H_a ~ H_c within 0.01, H_c > H_n]
  - name: total-capacity-decides
    says: 100 nodes of 150 objects and 300 nodes of 50 have almost the same H_a, and H_c (4.3).
    figures: [fig7]
    at: [150]
    checks: ["H_a ~ fig8/H_a[50] within 0.01", "H_c ~ fig8/H_c[50] within 0.01"]
  - name: members-prefer-few-large-nodes
    says: Of those two, H_g is slightly larger with 100 nodes, and H_n with 300 (4.3).
    figures: [fig7]
    at: [150]
    checks: ["H_g > fig8/H_g[50]", "H_n < fig8/H_n[50]"]
  - name: inner-field-helps-members
    says: As C_g grows, H_g increases (4.4).
    figures: [fig10]
    checks: ["H_g > H_g[previous]"]
  - name: inner-field-costs-the-rest
    says: As C_g grows, H_n and H_a decrease (4.4).
    figures: [fig10]
    checks: ["H_n < H_n[previous]", "H_a < H_a[previous]"]
  - name: inner-field-matters-little
    says: Those changes are very small (4.4).
    figures: [fig10]
    at: [last]
    checks: ["H_g ~ H_g[first] within 0.01", "H_n ~ H_n[first] within 0.01", "H_a ~ H_a[first] within 0.01"]

  - name: members-gain-from-groups
    control: true
    says: Members do better with groups than the same nodes, with the same requests, do under Chord.
    figures: *by-nodes
    checks: [H_g > control]
  - name: members-lead-without-groups
    control: true
    says: The same nodes lead under Chord too, since they ask for more popular objects.
    figures: *by-share
    except: [100%]
    checks: [control > H_c]
  - name: others-gain-like-for-like
    control: true
    says: Nodes outside groups do better than the same nodes do when each group sends one node to Chord.
    figures: *by-share
    except: [100%]
    checks: ["H_n > H_cc:hit_rate.others"]

  # Other readings of claims that do not hold.
  - name: groups-cost-little-unless-all-are-members
    control: true
    says: The hit rate stays almost equal to Chord's, or is better, if G_r = 100% is left out as in 4.2.
    figures: *by-share
    except: [100%]
    checks: [H_a >= H_c - 0.01]
  - name: members-prefer-many-small-nodes
    control: true
    says: With figures 7 and 8 exchanged in 4.3, H_g is larger with 300 nodes, and H_n with 100.
    figures: [fig7]
    at: [150]
    checks: ["H_g < fig8/H_g[50]", "H_n > fig8/H_n[50]"]
