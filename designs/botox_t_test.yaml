# yaml-language-server: $schema=pedsim.schema.json
#
# The frequentist comparator of Wang, Travis and Gajewski (2022), beside their design 4.
# A one-sided t-test with matching thresholds behaves much as a vague prior does. Its power is
# a little higher: where a look has too few outcomes a test is silent, but a vague prior gives
# 0.5, which stops the trial for futility.
pedsim: 1
name: Botox, t-test against a vague prior
endpoint: {type: normal, sd: {center: 0.07, df: 1}}
arms: [control, botox]
size: 256
looks: {counting: enrolled, at: [37, 74, 110, 146, 183, 220]}
timeline: {unit: weeks, accrual_rate: 2, follow_up: 12}

priors:
  vague:
    control: {type: normal, mean: 0, sd: 70.71}
    botox:   {type: normal, mean: 0, sd: 70.71}

variants:
  design_4:
    success:  {prior: vague, interim: 0.998, final: 0.975}
    futility: {prior: vague, interim: 0.70,  final: 0.85}
  t_test:
    # A test's thresholds are p-values: success below, futility above.
    endpoint.sd: estimated
    success:  {test: t, interim: 0.002, final: 0.025}
    futility: {test: t, interim: 0.30,  final: 0.15}

scenarios:
  no_effect: {control: 0, effect: 0,    sd: 0.07}
  target:    {control: 0, effect: 0.05, sd: 0.07}

expect:
  - {scenario: no_effect, variant: design_4, metric: success, near: 0.01285, within: 0.002, source: &recomputed independent simulation}
  - {scenario: target, variant: design_4, metric: success, near: 0.7215, within: 0.007, source: *recomputed}
  - {scenario: target, variant: t_test, metric: success, near: 0.7215, within: 0.05, source: "Wang 2022 calls it comparable to design 4"}
