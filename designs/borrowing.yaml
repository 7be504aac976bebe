# yaml-language-server: $schema=pedsim.schema.json
#
# Kopp-Schneider's lesson. Borrowing from adults lowers the responders needed from 13 to 11,
# which raises the power and the type I error alike. A stricter threshold restores the error,
# and with it 13. Run it with --borrowing-cost to see that worked out.
pedsim: 1
name: Borrowing from adults in one arm
endpoint: {type: binary}
arms: [children]
size: 40

historical:
  adults: [{n: 40, responders: 12}]
priors:
  jeffreys: {children: &jeffreys {type: beta, a: 0.5, b: 0.5}}
  # The adults' weight is estimated from the children's data: 1 if they agree, near 0 if not.
  adaptive: {children: {type: power, data: adults, weight: empirical_bayes, initial: *jeffreys}}
success: {prior: adaptive, margin: 0.2, final: 0.95}

variants:
  alone: {success.prior: jeffreys}
  borrowing: {}
  borrowing_strict: {success.final: 0.99}

scenarios:
  no_effect: {children: 0.2}
  target:    {children: 0.4}
  curve:     {children: {from: 0.1, to: 0.55, step: 0.05}}

expect:
  - {variant: borrowing, scenario: no_effect, metric: success, near: 0.1607691, within: 0.0000001, source: "binomial sums from 11 of 40, as on the slides"}
  - {variant: borrowing_strict, scenario: no_effect, metric: success, near: 0.0432416, within: 0.0000001, source: &sums "binomial sums from 13 of 40, as on the slides"}
  - {variant: borrowing_strict, scenario: target, metric: success, near: 0.8714903, within: 0.0000001, source: *sums}
