pedsim: 1
name: A design in format 1
endpoint: {type: binary, measure: odds_ratio, better: higher}
arms: [control, drug]
allocation: 1:2
size: 60
looks: {counting: outcomes, at: [0.5]}
timeline: {unit: months, accrual_rate: [{from: 0, rate: 2}, {from: 4, rate: 5}], follow_up: 2}
historical:
  adults: [{study: A, n: 120, responders: 30}, {study: B, n: 80, responders: 24}]
priors:
  borrowing:
    control:
      type: robust
      weight: 0.7
      informative: {type: power, data: adults, weight: [0.2, 0.3]}
      vague: {type: beta, a: 1, b: 1}
success:
  - {prior: borrowing, interim: 0.995, final: 97.5%}
  - {prior: borrowing, interim: 0.8, final: 0.5, margin: 2}
futility: {any: [{prior: borrowing, interim: 0.2}]}
scenarios:
  no_effect: {control: [0.25, 0.4], effect: 1}
  uncertain: {control: 0.25, drug: {type: beta, a: 10, b: 10}}
variants:
  planned: {}
  fisher: {success: [{test: fisher, boundary: {type: spending_pocock, alpha: 0.025}}], futility: null}
sweep:
  size: [48, 60]
simulation: {trials: 4000, seed: 7, engine: auto}
calibrate:
  - {tune: success.0.final, between: [0.9, 0.999], require: {scenario: no_effect, variant: planned, metric: success, at_most: 0.1}}
expect:
  - {scenario: no_effect, variant: fisher, metric: success, at_most: 0.025, source: the boundary's alpha}
