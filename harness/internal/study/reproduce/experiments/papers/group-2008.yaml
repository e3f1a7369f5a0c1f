title: Iwamaru, Itokawa, Kitasuka and Aritsugi (2008), A Consideration towards Constructing a P2P Web Caching System with Group Framework
scenario: group-2009
# This paper measures from empty caches, and routes a put like a get.
set: [start=converged, cache.scheme=group-copy, cache.put=routed, workload.warmup=0]
quick: [workload.objects=50000, workload.requests=4000]

# Chord has no inner field. Naming one size lets figures share its runs.
series:
  chord: {label: Chord, set: &chord [cache.scheme=chord, cache.group_capacity=5], metric: hit_rate}
  all: {label: all nodes, metric: hit_rate}
  members: {metric: hit_rate.members}
  others: {metric: hit_rate.others}
  control: {label: "control: members under Chord", set: *chord, metric: hit_rate.members}

  chord_get: {label: "Chord: get", set: *chord, metric: hops.ring}
  chord_put: {label: "Chord: put", set: *chord, metric: hops.store.ring}
  ring_get: {label: "outer ring: get", metric: hops.ring}
  ring_put: {label: "outer ring: put", metric: hops.store.ring}
  group_get: {label: "group ring: get", metric: hops.group}
  group_put: {label: "group ring: put", metric: hops.store.group}

  plain: {label: Chord, set: *chord}
  cg5: {label: C_g = 5, set: [cache.group_capacity=5]}
  cg10: {label: C_g = 10, set: [cache.group_capacity=10]}
  cg15: {label: C_g = 15, set: [cache.group_capacity=15]}

axes:
  nodes: {label: nodes, key: nodes, values: [100, 200, 300, 400, 500], quick: {values: [20, 40]}}
  corners:
    label: nodes, G_r
    values:
      - {at: "100, 25%", set: [nodes=100, groups.share=25%], quick: [nodes=20]}
      - {at: "100, 50%", set: [nodes=100, groups.share=50%], quick: [nodes=20]}
      - {at: "500, 25%", set: [nodes=500, groups.share=25%], quick: [nodes=40]}
      - {at: "500, 50%", set: [nodes=500, groups.share=50%], quick: [nodes=40]}

figures:
  - {name: fig4, title: "Figure 4: G_r = 25%, C_g = 5", set: [groups.share=25%, cache.group_capacity=5], x: nodes, y: hit rate,
     series: &hits [chord, all, members, others, control]}
  - {name: fig5, title: "Figure 5: G_r = 50%, C_g = 5", set: [groups.share=50%, cache.group_capacity=5], x: nodes, y: hit rate, series: *hits}
  - {name: fig6, title: "Figure 6: G_r = 75%, C_g = 5", set: [groups.share=75%, cache.group_capacity=5], x: nodes, y: hit rate, series: *hits}
  - {name: fig7, title: "Figure 7: G_r = 100%, C_g = 5", set: [groups.share=100%, cache.group_capacity=5], x: nodes, y: hit rate, series: *hits}
  - {name: fig8, title: "Figure 8: G_r = 25%, C_g = 10", set: [groups.share=25%, cache.group_capacity=10], x: nodes, y: hit rate, series: *hits}
  - {name: fig9, title: "Figure 9: G_r = 50%, C_g = 10", set: [groups.share=50%, cache.group_capacity=10], x: nodes, y: hit rate, series: *hits}
  - {name: fig10, title: "Figure 10: G_r = 25%, C_g = 15", set: [groups.share=25%, cache.group_capacity=15], x: nodes, y: hit rate, series: *hits}
  - {name: fig11, title: "Figure 11: G_r = 50%, C_g = 15", set: [groups.share=50%, cache.group_capacity=15], x: nodes, y: hit rate, series: *hits}

  - {name: fig12, title: "Figure 12: G_r = 25%, C_g = 5", set: [groups.share=25%, cache.group_capacity=5], x: nodes, y: hops a request,
     series: &hops [chord_get, chord_put, ring_get, ring_put, group_get, group_put]}
  - {name: fig13, title: "Figure 13: G_r = 50%, C_g = 5", set: [groups.share=50%, cache.group_capacity=5], x: nodes, y: hops a request, series: *hops}
  - {name: fig14, title: "Figure 14: G_r = 25%, C_g = 10", set: [groups.share=25%, cache.group_capacity=10], x: nodes, y: hops a request, series: *hops}
  - {name: fig15, title: "Figure 15: G_r = 50%, C_g = 10", set: [groups.share=50%, cache.group_capacity=10], x: nodes, y: hops a request, series: *hops}
  - {name: fig16, title: "Figure 16: G_r = 25%, C_g = 15", set: [groups.share=25%, cache.group_capacity=15], x: nodes, y: hops a request, series: *hops}
  - {name: fig17, title: "Figure 17: G_r = 50%, C_g = 15", set: [groups.share=50%, cache.group_capacity=15], x: nodes, y: hops a request, series: *hops}

  - {name: fig18, title: "Figure 18: G_r = 25%", set: [groups.share=25%], x: nodes, y: messages,
     series: [plain, cg5, cg10, cg15], metrics: [messages.total]}
  - {name: fig19, title: "Figure 19: G_r = 50%", set: [groups.share=50%], x: nodes, y: messages,
     series: [plain, cg5, cg10, cg15], metrics: [messages.total]}

  # The paper does not say what a message is. In a group of 5 the home is 2 steps
  # away on average, so once round the group is 2.5 times as far.
  - name: counting
    title: Messages, counted in other ways
    table: true
    x: corners
    series: [plain, cg5]
    baseline: plain
    metrics:
      - datagrams = messages.total
      - replies = 2 * requests * (hops.mean + hops.store)
      - round = requests * (hops.ring + hops.store.ring + 2.5 * (hops.group + hops.store.group))
      - round, replies = 2 * requests * (hops.ring + hops.store.ring + 2.5 * (hops.group + hops.store.group))
      - group only, replies = 2 * requests * (hops.group + hops.store.group)

# "Hardly changes" is read as within one point of hit rate or 5% of a count, and
# "about" or "nearly" as within 20%.
claims:
  - name: system-unchanged
    says: With up to half of the nodes in groups, the hit rate of the system hardly differs from Chord's (4.1).
    figures: [fig4, fig5]
    checks: [all ~ chord within 0.01]
  - name: members-improve
    says: There, the members' hit rate is better than Chord's (4.1).
    figures: [fig4, fig5]
    checks: [members > chord]
  - name: many-groups-hurt-the-system
    says: With 75% or 100% of the nodes in groups, the hit rate of the system falls (4.1).
    figures: [fig6, fig7]
    checks: [all < chord]
  - name: many-groups-hurt-members
    says: There, even the members' hit rate falls (4.1, 5).
    figures: [fig6, fig7]
    checks: [members < chord]
  - name: others-lose
    says: The hit rate of nodes outside groups falls (5).
    figures: [fig4, fig5, fig6]
    checks: [others < chord]
  - name: inner-field-lowers-hits
    says: A larger C_g does not raise the hit rate, but lowers it (4.1).
    figures: [fig4]
    checks: [fig8/all < fig4/all, fig10/all < fig8/all, fig9/all < fig5/all, fig11/all < fig9/all]

  - name: more-hops
    says: Groups take more hops in all than Chord (4.2).
    figures: &hop-figures [fig12, fig13, fig14, fig15, fig16, fig17]
    checks: [ring_get + ring_put + group_get + group_put > chord_get + chord_put]
  - name: group-hops-double
    says: With twice the members, gets and puts take nearly twice the hops in groups (4.2).
    figures: [fig12]
    checks:
      - fig13/group_get / fig12/group_get ~ 2 within 20%
      - fig15/group_get / fig14/group_get ~ 2 within 20%
      - fig17/group_get / fig16/group_get ~ 2 within 20%
      - fig13/group_put / fig12/group_put ~ 2 within 20%
      - fig15/group_put / fig14/group_put ~ 2 within 20%
      - fig17/group_put / fig16/group_put ~ 2 within 20%
  - name: fewer-outer-gets
    says: Hits in the group leave fewer hops for gets on the outer ring than Chord takes (4.2).
    figures: *hop-figures
    checks: [ring_get < chord_get]
  - name: outer-puts-unchanged
    says: The hops for puts on the outer ring hardly change (4.2).
    figures: *hop-figures
    checks: [ring_put ~ chord_put within 5%]
  - name: inner-field-saves-hops
    says: A larger C_g lowers the total of hops a little (4.2).
    figures: [fig18, fig19]
    checks:
      - cg10:hops.mean + cg10:hops.store < cg5:hops.mean + cg5:hops.store
      - cg15:hops.mean + cg15:hops.store < cg10:hops.mean + cg10:hops.store

  - name: more-messages
    says: Groups always send more messages than Chord (4.3).
    figures: [fig18, fig19]
    checks: [cg5 > plain, cg10 > plain, cg15 > plain]
  - name: millions-more-messages
    says: The difference is about 2.5 million at G_r = 25%, and 5 million at 50% (4.3).
    figures: [fig18]
    checks: [cg5 - plain ~ 2500000 within 20%, fig19/cg5 - fig19/plain ~ 5000000 within 20%]
  - name: extra-messages-double
    says: So the difference about doubles with G_r (4.3).
    figures: [fig18]
    checks: [(fig19/cg5 - fig19/plain) / (cg5 - plain) ~ 2 within 20%]
  - name: inner-field-hardly-changes-messages
    says: C_g does not change the number of messages much (4.3).
    figures: [fig18, fig19]
    checks: [cg15 ~ cg5 within 5%]
  - name: inner-field-saves-messages
    says: Still, a larger C_g sends fewer (4.3).
    figures: [fig18, fig19]
    checks: [cg10 < cg5, cg15 < cg10]

  - name: members-gain-from-groups
    control: true
    says: Members do better with groups than the same nodes, with the same requests, do under Chord.
    figures: [fig4, fig5]
    checks: [members > control]
  - name: members-lead-without-groups
    control: true
    says: The same nodes lead under Chord too, since they ask for more popular objects.
    figures: [fig4, fig5]
    checks: [control > chord]

  # Another reading of a claim that does not hold.
  - name: more-groups-hurt-members
    control: true
    says: With 75% or 100% of the nodes in groups, the members' hit rate is below what it is with 50%.
    figures: [fig6, fig7]
    checks: [members < fig5/members]
