# yaml-language-server: $schema=pedsim.schema.json
#
# Kopp-Schneider's two-sided stand-alone arm: is the response rate other than one half?
pedsim: 1
name: A stand-alone paediatric arm, two-sided
endpoint: {type: binary}
arms: [children]
size: 100
priors:
  jeffreys: {children: {type: beta, a: 0.5, b: 0.5}}

# The rule holds above 0.978, and also below 0.022. The latter is shown as a finding of harm.
success: {prior: jeffreys, margin: 0.5, final: 0.978, sides: 2}

scenarios:
  no_effect: {children: 0.5}
  target:    {children: 0.6}
  curve:     {children: {from: 0.3, to: 0.7, step: 0.025}}

expect:
  - {scenario: no_effect, metric: success, near: 0.0352002, within: 0.0000001, source: &sums "binomial sums outside 40 to 60, as on the slides"}
  - {scenario: target, metric: success, near: 0.4620934, within: 0.0000001, source: *sums}
