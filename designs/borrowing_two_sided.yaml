# yaml-language-server: $schema=pedsim.schema.json
#
# Kopp-Schneider's two-sided case. A fixed weight keeps the type I error but biases the test;
# an adaptive one gains power on the adults' side by raising the type I error.
pedsim: 1
name: Borrowing from adults in one arm, two-sided
endpoint: {type: binary}
arms: [children]
size: 100

historical:
  adults: [{n: 100, responders: 57}]
priors:
  jeffreys: {children: &jeffreys {type: beta, a: 0.5, b: 0.5}}
  half:     {children: {type: power, data: adults, weight: 0.5, initial: *jeffreys}}
  adaptive: {children: {type: power, data: adults, weight: empirical_bayes, initial: *jeffreys}}
success: {prior: jeffreys, margin: 0.5, final: 0.978, sides: 2}

variants:
  alone: {}
  half_weight: {success.prior: half}
  empirical_bayes: {success.prior: adaptive}

scenarios:
  no_effect: {children: 0.5}
  target:    {children: 0.6}
  curve:     {children: {from: 0.3, to: 0.7, step: 0.025}}

expect:
  - {variant: half_weight, scenario: no_effect, metric: success, near: 0.0452080, within: 0.0000001, source: "binomial sums outside 35 to 58, as on the slides"}
  - {variant: empirical_bayes, scenario: no_effect, metric: success, near: 0.0842054, within: 0.0000001, source: "binomial sums outside 40 to 57; the slides print 58"}
