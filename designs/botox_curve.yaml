# yaml-language-server: $schema=pedsim.schema.json
#
# Figures 6 and 7 of Wang, Travis and Gajewski (2022): how design 3 ends, against the true
# effect. botox.yaml explains the trial. Run it with --report to see the curves.
pedsim: 1
name: Botox, design 3 against the true effect
endpoint: {type: normal, sd: {center: 0.07, df: 1}}
arms: [control, botox]
size: 256
looks: {counting: enrolled, at: [37, 74, 110, 146, 183, 220]}
timeline: {unit: weeks, accrual_rate: 2, follow_up: 12}

priors:
  skeptical:
    control: {type: normal, mean: 0, sd: 0.3536}
    botox:   {type: normal, mean: 0, sd: 0.3536}
  enthusiastic:
    control: {type: normal, mean: 0,   sd: 0.0707, source: the adult trial}
    botox:   {type: normal, mean: 0.2, sd: 0.0707, source: the adult trial}

success:  {prior: skeptical,    interim: 0.998, final: 0.975}
futility: {prior: enthusiastic, interim: 0.70,  final: 0.85}

scenarios:
  # A range makes a grid, with a result row for each value.
  curve: {control: 0, effect: {from: -0.05, to: 0.08, step: 0.01}, sd: 0.07}
  target: {control: 0, effect: 0.05, sd: 0.07}
  # A distribution is drawn anew for each trial. The chance of success is then the assurance.
  uncertain: {control: 0, effect: {type: normal, mean: 0.04, sd: 0.03}, sd: 0.07}

simulation: {trials: 10000}

expect:
  - {scenario: target, metric: early_futility, near: 0.0605, within: 0.009, source: independent simulation}
