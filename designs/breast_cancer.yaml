# yaml-language-server: $schema=pedsim.schema.json
#
# The trial in triple-negative breast cancer of Li, Huang and Pan (2022), "Introduction to
# Bayesian group sequential design": the rows of its Tables 1 and 2, and three more designs.
# Only its first row can be matched; docs/papers.md says why.
pedsim: 1
name: Progression-free survival in breast cancer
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
  vague:                        # on mean survival
    control:   {type: inverse_gamma, shape: 0.01, scale: 0.01}
    treatment: {type: inverse_gamma, shape: 0.01, scale: 0.01}
  # The paper's relevance-weighted prior, with made-up numbers: 40 earlier events at a
  # median of 6 months, relevant with probability 0.7.
  relevance:
    control:
      type: robust
      weight: 0.7
      informative: {type: inverse_gamma, shape: 40, scale: 346, source: an invented earlier trial}
      vague: {type: inverse_gamma, shape: 1.5, scale: 13}

# Both rules look at P(hazard ratio < margin). A margin far below 1 needs a low threshold.
success:  {prior: vague, margin: 0.7, interim: 0.89, final: 0.46}
futility: {prior: vague, margin: 0.7, interim: 0.01}

variants:
  # Table 1: no early stopping. Names give the margin and the final threshold, in percent.
  t1_80_70: {<<: &fixed {looks: null, futility: null}, success: {margin: 0.8, final: 0.70}}
  t1_70_60: {<<: *fixed, success: {margin: 0.7, final: 0.60}}
  t1_70_50: {<<: *fixed, success: {margin: 0.7, final: 0.50}}
  t1_70_46: {<<: *fixed, success: {margin: 0.7, final: 0.46}}
  t1_70_45: {<<: *fixed, success: {margin: 0.7, final: 0.45}}
  t1_70_43: {<<: *fixed, success: {margin: 0.7, final: 0.43}}
  t1_60_25: {<<: *fixed, success: {margin: 0.6, final: 0.25}}
  t1_60_20: {<<: *fixed, success: {margin: 0.6, final: 0.20}}
  t1_60_18: {<<: *fixed, success: {margin: 0.6, final: 0.18}}
  # Table 2: two looks. Names give the margin and the interim threshold.
  t2_60_91: {success: {margin: 0.6, interim: 0.91, final: 0.18}, futility.margin: 0.6}
  t2_60_93: {success: {margin: 0.6, interim: 0.93, final: 0.18}, futility.margin: 0.6}
  t2_70_89: {}
  t2_70_91: {success.interim: 0.91}
  # In a list, all criteria must hold: surely better than control, and probably by a fifth.
  two_criteria:
    success:
      - {prior: vague, interim: 0.995, final: 0.975}
      - {prior: vague, interim: 0.8,   final: 0.5, margin: 0.8}
  relevance: {success.prior: relevance}
  logrank:
    success: {prior: null, margin: null, interim: null, final: null, test: logrank,
              boundary: {type: spending_obrien_fleming, alpha: 0.025}}
    futility: null

scenarios:
  no_effect: {control: 6, treatment: 6}
  target:    {control: 6, treatment: 10}

simulation: {trials: 40000}

expect:
  - {variant: t1_80_70, scenario: no_effect, metric: success, near: 0.0247, within: 0.004, source: "Li 2022, Table 1"}
  - {variant: t1_80_70, scenario: target, metric: success, near: 0.905, within: 0.006, source: &recomputed independent simulation}
  - {variant: t1_70_46, scenario: no_effect, metric: success, near: 0.0148, within: 0.0025, source: *recomputed}
  - {variant: t1_60_18, scenario: no_effect, metric: success, near: 0.0095, within: 0.002, source: *recomputed}
  - {variant: t2_70_89, scenario: target, metric: success, near: 0.8613, within: 0.008, source: *recomputed}
  - {variant: t2_70_89, scenario: no_effect, metric: mean_duration, near: 20.52, within: 0.15, source: *recomputed}
  - {variant: logrank, scenario: no_effect, metric: success, near: 0.025, within: 0.004, source: the boundary's alpha}
