# yaml-language-server: $schema=pedsim.schema.json
#
# Frequentist and Bayesian designs side by side, as in Figures 4 and 5 of Smania and others
# (2016). The Bayesian ones borrow with nu = 0.4, which gives a comparable type I error.
pedsim: 1
name: Topiramate, frequentist and Bayesian designs
endpoint: {type: normal, sd: estimated, unit: improvement in log seizure rate}
arms: [placebo, topiramate]
size: 2000                  # the sequential designs have no cap; this stands in
looks: {every: 20}
timeline: {unit: months, accrual_rate: 4, arrivals: even, follow_up: 2}

historical:
  # Improvement over placebo in 663 adults; the standard error is 2 x 0.751664 / sqrt(663).
  adults: [{study: adult trials, estimate: 0.5016, se: 0.0583844216}]
priors:
  adults: {effect: {type: map, data: adults, tau: 0.4}}

variants:
  parallel: {size: 230, looks: null, success: {test: t, final: 0.05}}
  # These two boundaries bring their own futility lines.
  sprt:       {success: {test: t, boundary: {type: sprt,       alpha: 0.05, beta: 0.2, effect: 0.2467}}}
  triangular: {success: {test: t, boundary: {type: triangular, alpha: 0.05, beta: 0.2, effect: 0.2467}}}
  bayes_fixed: {size: 206, looks: null, endpoint.sd: 0.751664, success: {prior: adults, final: 0.95}}
  bayes_semih:
    success:  {prior: adults, interim: 0.99, final: 0.99}
    futility: {prior: adults, interim: 0.25, final: 0.25, margin: 0.12}

scenarios:
  no_effect: {placebo: 0, effect: 0,      sd: 0.751664}
  target:    {placebo: 0, effect: 0.2467, sd: 0.751664}

simulation: {trials: 20000}

expect:
  - {variant: parallel, scenario: no_effect, metric: success, near: 0.05, within: 0.006, source: the test's level}
  - {variant: sprt, scenario: no_effect, metric: success, near: 0.05, within: 0.01, source: the test's level}
  - {variant: triangular, scenario: no_effect, metric: success, near: 0.05, within: 0.01, source: the test's level}
  - {variant: sprt, scenario: target, metric: analyzed_p50, near: 120, within: 20, source: "Smania 2016: 60 an arm, from 1,000 trials"}
  - {variant: triangular, scenario: target, metric: analyzed_p50, near: 140, within: 20, source: "Smania 2016: 70 an arm, from 1,000 trials"}
