# yaml-language-server: $schema=pedsim.schema.json
#
# The whole study of Wang, Travis and Gajewski (2022): 4 designs x 14 schedules x 5 scenarios.
# botox.yaml explains the trial. All 56 designs are run on the same simulated patients.
# The paper's prior sample sizes: pedsim priors designs/botox_grid.yaml --reference-sd 0.1
pedsim: 1
name: Botox, four designs and fourteen schedules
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
  vague:
    control: {type: normal, mean: 0, sd: 70.71}
    botox:   {type: normal, mean: 0, sd: 70.71}

success:  {prior: skeptical,    interim: 0.998, final: 0.975}
futility: {prior: enthusiastic, interim: 0.70,  final: 0.85}

# The paper's Table 2. A variant lists only what it changes, and null removes a key.
variants:
  design_1: {futility: {prior: skeptical, interim: null}}       # stops early for success only
  design_2: {success: {prior: enthusiastic, interim: null}}     # stops early for futility only
  design_3: {}
  design_4: {success.prior: vague, futility.prior: vague}

# Its Table 4. The empty schedule is the fixed design. The longest ones look before any
# outcome is in; the vague prior then gives 0.5, and design 4 stops for futility.
sweep:
  looks.at:
    - []
    - [128]
    - [85, 170]
    - [64, 128, 192]
    - [51, 102, 153, 204]
    - [43, 86, 129, 172, 215]
    - [37, 74, 110, 146, 183, 220]
    - [32, 64, 96, 128, 160, 192, 224]
    - [28, 56, 84, 112, 140, 168, 196, 224]
    - [25, 50, 75, 100, 125, 150, 175, 200, 225]
    - [23, 46, 69, 92, 115, 138, 161, 184, 207, 230]
    - [20, 40, 60, 80, 100, 120, 140, 160, 180, 200, 220, 240]
    - [17, 34, 51, 68, 85, 102, 119, 136, 153, 170, 187, 204, 221, 238]
    - &eighteen [13, 26, 39, 52, 65, 78, 91, 104, 117, 130, 143, 156, 169, 182, 195, 208, 221, 234]

# Its Table 3.
scenarios:
  no_effect: {control: 0, effect: 0,     sd: 0.07}
  small:     {control: 0, effect: 0.02,  sd: 0.07}
  target:    {control: 0, effect: 0.05,  sd: 0.07}
  large:     {control: 0, effect: 0.08,  sd: 0.07}
  harmful:   {control: 0, effect: -0.05, sd: 0.07}

simulation: {trials: 10000}     # as in the paper

expect:
  - {scenario: no_effect, variant: design_1, settings: {looks.at: []}, metric: success, near: 0.0245, within: 0.006, source: &recomputed independent simulation}
  - {scenario: no_effect, variant: design_1, settings: {looks.at: *eighteen}, metric: success, near: 0.0318, within: 0.007, source: *recomputed}
  - {scenario: no_effect, variant: design_2, settings: {looks.at: []}, metric: success, near: 0.0361, within: 0.007, source: *recomputed}
  - {scenario: no_effect, variant: design_2, settings: {looks.at: *eighteen}, metric: success, near: 0.0206, within: 0.006, source: *recomputed}
  - {scenario: target, variant: design_3, settings: {looks.at: *eighteen}, metric: success, near: 0.911, within: 0.011, source: *recomputed}
  - {scenario: target, variant: design_4, settings: {looks.at: *eighteen}, metric: success, at_most: 0.002, source: "Wang 2022: power tends to zero"}
