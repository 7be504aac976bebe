# yaml-language-server: $schema=pedsim.schema.json
#
# The two-stage calibration of Li, Huang and Pan (2022), and its search for the number of
# events: pedsim calibrate designs/breast_cancer_calibration.yaml
pedsim: 1
name: Breast cancer, calibrated in stages
endpoint: {type: survival}      # scenarios give medians; the effect is the hazard ratio
arms: [control, treatment]
size: 200
events: 164                     # the final analysis
looks: {at: [0.5, 0.8]}         # fractions of the final events: 82 and 131
timeline:
  unit: months
  accrual_rate: 13.3333333333   # 200 patients in 15 months
  dropout: {share: 0.05, per: 12}

priors:
  vague:
    control:   {type: inverse_gamma, shape: 0.01, scale: 0.01}
    treatment: {type: inverse_gamma, shape: 0.01, scale: 0.01}
success:  {prior: vague, margin: 0.7, interim: 0.89, final: 0.46}
futility: {prior: vague, margin: 0.7, interim: 0.01}

scenarios:
  no_effect: {control: 6, treatment: 6}
  target:    {control: 6, treatment: 10}

calibrate:
  # The final threshold, with no early stopping. `set` holds for this stage only.
  - tune: success.final
    between: [0.05, 0.99]
    set: {looks: null, futility: null}
    require: {scenario: no_effect, metric: success, at_most: 0.025}
  # The interim thresholds that keep the type I error, and end a useless trial soonest.
  - grid:
      success.interim: [0.89, 0.91, 0.93, 0.95, 0.97, 0.99]
      futility.interim: [0.01, 0.02, 0.03]
    require: {scenario: no_effect, metric: success, at_most: 0.025}
    minimize: {scenario: no_effect, metric: mean_duration}
  # The events for 90% power. The looks are fractions, so they move too.
  - tune: events
    between: [120, 190]
    require: {scenario: target, metric: success, at_least: 0.9}

simulation: {trials: 40000}

# Of the design as the paper leaves it, before any tuning.
expect:
  - {scenario: no_effect, metric: success, near: 0.0156, within: 0.003, source: &recomputed independent simulation}
  - {scenario: no_effect, metric: futility, near: 0.419, within: 0.011, source: *recomputed}
