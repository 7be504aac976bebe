# yaml-language-server: $schema=pedsim.schema.json
#
# Figure 1a of Smania and others (2016): the size that gives 80% power, against nu, the
# distance allowed between children and adults. When `size` is swept, pedsim reads that
# size off for each value of the other swept path; --report draws it.
pedsim: 1
name: Topiramate, size against the distance from adults
endpoint: {type: normal, sd: 0.751664, unit: improvement in log seizure rate}
arms: [placebo, topiramate]
size: 98

historical:
  # Improvement over placebo in 663 adults; the standard error is 2 x 0.751664 / sqrt(663).
  adults: [{study: adult trials, estimate: 0.5016, se: 0.0583844216}]
priors:
  adults: {effect: {type: map, data: adults, tau: 0.18}}
success: {prior: adults, final: 0.95}

scenarios:
  target: {placebo: 0, effect: 0.2467}

sweep:
  priors.adults.effect.tau: [0.18, 0.2, 0.25, 0.3, 0.4, 0.6, 1, 2]
  size: {from: 80, to: 320, step: 2}

expect:
  - {scenario: target, settings: {priors.adults.effect.tau: 0.18, size: 100}, metric: success, at_least: 0.8, source: &equation "Smania 2016, equation 3"}
  - {scenario: target, settings: {priors.adults.effect.tau: 0.4, size: 206}, metric: success, near: 0.801, within: 0.001, source: *equation}
  - {scenario: target, settings: {priors.adults.effect.tau: 2, size: 230}, metric: success, near: 0.8, within: 0.003, source: "Smania 2016: 115 an arm without borrowing"}
