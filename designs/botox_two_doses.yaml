# yaml-language-server: $schema=pedsim.schema.json
#
# The Botox trial with both of its doses, under the rules of design 3 (see botox.yaml).
# Each dose is compared with control. A futile dose is dropped, and its places stay empty.
# The trial succeeds as soon as either dose does.
pedsim: 1
name: Botox, two doses against control
endpoint: {type: normal, sd: {center: 0.07, df: 1}}
arms: [control, botox_4, botox_8]     # 4 and 8 U/kg
size: 384
looks: {counting: enrolled, count: 6}
timeline: {unit: weeks, accrual_rate: 3, follow_up: 12}

priors:
  skeptical:
    control: &skeptical {type: normal, mean: 0, sd: 0.3536}
    botox_4: *skeptical
    botox_8: *skeptical
  enthusiastic:
    control: {type: normal, mean: 0, sd: 0.0707, source: the adult trial}
    botox_4: &hopeful {type: normal, mean: 0.2, sd: 0.0707, source: the adult trial}
    botox_8: *hopeful

# Two doses give two chances of a false success, so the thresholds are stricter than for one.
success:  {prior: skeptical,    interim: 0.999, final: 0.987}
futility: {prior: enthusiastic, interim: 0.70,  final: 0.85}

scenarios:
  no_effect:  {control: 0, botox_4: 0,    botox_8: 0,    sd: 0.07}
  high_only:  {control: 0, botox_4: 0,    botox_8: 0.05, sd: 0.07}
  both_work:  {control: 0, botox_4: 0.02, botox_8: 0.05, sd: 0.07}

expect:
  - {scenario: no_effect, metric: familywise_error, at_most: 0.025, source: the design's aim}
  - {scenario: high_only, metric: success.botox_8, at_least: 0.9, source: the design's aim}
