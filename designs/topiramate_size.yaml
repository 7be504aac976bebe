# yaml-language-server: $schema=pedsim.schema.json
#
# The size search of Smania and others (2016): pedsim calibrate designs/topiramate_size.yaml
# The prior nearly meets the success rule by itself, so a tiny trial has high power, a
# middling one less, and a large one more again. The search reports both edges.
pedsim: 1
name: Topiramate, size for 80% power
endpoint: {type: normal, sd: 0.751664, unit: improvement in log seizure rate}
arms: [placebo, topiramate]
size: 98

historical:
  # Improvement over placebo in 663 adults; the standard error is 2 x 0.751664 / sqrt(663).
  adults: [{study: adult trials, estimate: 0.5016, se: 0.0583844216}]
priors:
  adults: {effect: {type: map, data: adults, tau: 0.18}}
success: {prior: adults, final: 0.95}

scenarios:
  no_effect: {placebo: 0, effect: 0,      sd: 0.751664}
  target:    {placebo: 0, effect: 0.2467, sd: 0.751664}

calibrate:
  - tune: size
    between: [2, 400]
    require: {scenario: target, metric: success, at_least: 0.8}

# The paper's 49 an arm fall just short of 80%, so the search finds 50.
expect:
  - {scenario: target, metric: success, near: 0.799149, within: 0.000001, source: "Smania 2016, equation 3"}
