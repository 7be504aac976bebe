# yaml-language-server: $schema=pedsim.schema.json
#
# Design 3 of Wang, Travis and Gajewski (2022), "Bayesian adaptive design for pediatric
# clinical trials incorporating a community of prior beliefs". The trial stops early for
# success only if a sceptic is convinced, and for futility only if an enthusiast gives up.
pedsim: 1
name: Botox in lower-limb spasticity

# The analysis does not know the SD. Its prior is centred on 0.07 and worth one patient.
endpoint: {type: normal, sd: {center: 0.07, df: 1}}
arms: [control, botox]      # the first is the control
size: 256                   # both arms together

# Looks count enrolled patients, but outcomes take 12 weeks, so about 24 are always missing.
looks: {counting: enrolled, at: [37, 74, 110, 146, 183, 220]}
timeline: {unit: weeks, accrual_rate: 2, follow_up: 12}

priors:
  skeptical:                # the difference is N(0, 0.5^2)
    control: {type: normal, mean: 0, sd: 0.3536}
    botox:   {type: normal, mean: 0, sd: 0.3536}
  enthusiastic:             # the difference is N(0.2, 0.1^2)
    control: {type: normal, mean: 0,   sd: 0.0707, source: the adult trial}
    botox:   {type: normal, mean: 0.2, sd: 0.0707, source: the adult trial}

# Both rules look at P(botox > control): success needs it above, futility below.
success:  {prior: skeptical,    interim: 0.998, final: 0.975}
futility: {prior: enthusiastic, interim: 0.70,  final: 0.85}

# What is really true. The chance of success is the type I error in one, the power in the other.
scenarios:
  no_effect: {control: 0, effect: 0,    sd: 0.07}
  target:    {control: 0, effect: 0.05, sd: 0.07}

# For `pedsim calibrate`: the lowest final threshold that keeps the type I error at 2.5%.
calibrate:
  - tune: success.final
    between: [0.9, 0.9999]
    require: {scenario: no_effect, metric: success, at_most: 0.025}

# For `pedsim check`.
expect:
  - {scenario: no_effect, metric: success, at_most: 0.025, source: Wang 2022}
  - {scenario: no_effect, metric: success, near: 0.0214, within: 0.002, source: &recomputed "independent simulation, 200,000 trials"}
  - {scenario: no_effect, metric: futility, near: 0.905, within: 0.004, source: *recomputed}
  - {scenario: no_effect, metric: mean_enrolled, near: 104.1, within: 1, source: *recomputed}
  - {scenario: target, metric: success, near: 0.9395, within: 0.004, source: *recomputed}
  - {scenario: target, metric: early_success, near: 0.9270, within: 0.004, source: *recomputed}
  - {scenario: target, metric: mean_enrolled, near: 111.1, within: 1, source: *recomputed}
