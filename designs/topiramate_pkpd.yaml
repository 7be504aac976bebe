# yaml-language-server: $schema=pedsim.schema.json
#
# Table 2 of Smania and others (2016) from simulated patients, and power against dose.
# `pedsim exposure` shows the troughs, the children's and adults' effects, and nu.
# The model's values are the paper's, as the nlmixr2lib model library transcribes them.
pedsim: 1
name: Topiramate, patients from the PK-PD model
# The outcome is a log seizure rate, so a benefit is negative here.
endpoint: {type: normal, sd: 0.751664, better: lower, unit: log seizure rate}
arms: [placebo, topiramate]
size: 98
timeline: {unit: months, accrual_rate: 4, arrivals: even, follow_up: 2}

pkpd:
  children:
    population:
      age: {from: 2, to: 10}
      # Approximate WHO medians, in kg. The CV is an assumption.
      weight: {for_age: {2: 12, 4: 16, 6: 20, 8: 25, 10: 31.5}, cv: 0.13}
    kinetics:                 # litres and hours; each variance is an omega squared
      compartments: 2
      clearance:
        typical: 1.78959      # 1.21 x 1.479
        weight: {reference: 69.9, exponent: 0.453}
        age: {reference: 31.4, slope: -0.00306}
        variance: 0.07442
      volume: {typical: 4.61, weight: {reference: 69.9, exponent: 1.14}, variance: 1.35024}
      ka: {typical: 0.105, variance: 0.04991}
      k12: 0.577
      k21: 0.0586
      error: {proportional: 0.2546, additive: 0.1797}
    dosing: {basis: per_kg, interval: 12}
    exposure: trough
    unit: mg/L
    response: {type: linear, baseline: 4.4830, slope: -0.0579, sd: 0.751664}
    adults:
      exposure: 8
      response: {type: linear, baseline: 4.4469, slope: -0.0627}

historical:
  adults: [{study: adult trials, estimate: -0.5016, se: 0.0583844216}]
priors:
  close:   {effect: {type: map, data: adults, tau: 0.18}}
  distant: {effect: {type: map, data: adults, tau: 0.4}}
  close_arms:
    placebo:    {type: normal, mean: 4.4830, sd: 0.185047}
    topiramate: {type: normal, mean: 3.9814, sd: 0.185047}
  distant_arms:
    placebo:    {type: normal, mean: 4.4830, sd: 0.401781}
    topiramate: {type: normal, mean: 3.9814, sd: 0.401781}
success: {prior: close, final: 0.95}

# Doses are in mg/kg, every 12 hours. An arm with no dose gets placebo.
scenarios:
  no_effect: {pkpd: children, dose: {topiramate: 0}}
  target:    {pkpd: children, dose: {topiramate: 3.5}}

# topiramate.yaml explains the designs. Here the sequential ones are capped at 600 patients,
# which about 1 trial in 100 reaches, since every patient is simulated singly.
variants:
  fixed_close:
    scenarios.by_dose: {pkpd: children, dose: {topiramate: [1, 2, 3, 3.5, 4, 5, 6, 7]}}
  fixed_distant: {size: 206, success.prior: distant}
  nonh_close:
    <<: &sequential {size: 600, looks: {every: 20}, endpoint.sd: estimated}
    success:  {prior: close_arms, interim: 0.99, final: 0.99}
    futility: {prior: close_arms, interim: 0.5,  final: 0.5, margin: -0.12}
  nonh_distant:
    <<: *sequential
    success:  {prior: distant_arms, interim: 0.99, final: 0.99}
    futility: {prior: distant_arms, interim: 0.25, final: 0.25, margin: -0.12}
  semih_close:
    <<: *sequential
    success:  {prior: close, interim: 0.99, final: 0.99}
    futility: {prior: close, interim: 0.5,  final: 0.5, margin: -0.12}
  semih_distant:
    <<: *sequential
    success:  {prior: distant, interim: 0.99, final: 0.99}
    futility: {prior: distant, interim: 0.25, final: 0.25, margin: -0.12}

simulation: {trials: 20000}

expect:
  - {variant: fixed_close, scenario: no_effect, metric: success, near: 0.2159, within: 0.011, source: "Smania 2016, equation 3"}
  - {variant: fixed_close, scenario: target, metric: success, at_least: 0.76, at_most: 0.822, source: "Smania 2016, Table 2, allowing for an effect 5% smaller"}
  - {variant: semih_distant, scenario: no_effect, metric: success, near: 0.084, within: 0.008, source: independent simulation}
