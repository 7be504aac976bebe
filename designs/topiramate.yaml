# yaml-language-server: $schema=pedsim.schema.json
#
# Table 2 of Smania, Baiardi, Ceci, Cella and Magni (2016), "Model-based assessment of
# alternative study designs in pediatric trials, part II". The paper's sizes are per arm;
# pedsim's are for both arms together.
pedsim: 1
name: Topiramate in childhood epilepsy
endpoint: {type: normal, sd: 0.751664, unit: improvement in log seizure rate}
arms: [placebo, topiramate]
timeline: {unit: months, accrual_rate: 4, arrivals: even, follow_up: 2}

historical:
  # Improvement over placebo in 663 adults; the standard error is 2 x 0.751664 / sqrt(663).
  adults: [{study: adult trials, estimate: 0.5016, se: 0.0583844216}]

priors:
  # A map prior with one study and a fixed tau is Schoenfeld's model. Its tau is the paper's
  # nu: how far the children's effect may be from the adults'.
  close:   {effect: {type: map, data: adults, tau: 0.18}}
  distant: {effect: {type: map, data: adults, tau: 0.4}}
  # The non-hierarchical design says much the same with priors worth 16.5 or 3.5 patients an arm.
  close_arms:
    placebo:    {type: normal, mean: 0,      sd: 0.185047}
    topiramate: {type: normal, mean: 0.5016, sd: 0.185047}
  distant_arms:
    placebo:    {type: normal, mean: 0,      sd: 0.401781}
    topiramate: {type: normal, mean: 0.5016, sd: 0.401781}

variants:
  fixed_close:   {size: 98,  success: {prior: close,   final: 0.95}}
  fixed_distant: {size: 206, success: {prior: distant, final: 0.95}}
  # The sequential designs have no cap, so 2000 stands in. The paper stops for futility if
  # P(effect < 0.12) is above 0.5 or 0.75: that is P(effect > 0.12) below 0.5 or 0.25.
  nonh_close:
    <<: &sequential {size: 2000, looks: {every: 20}, endpoint.sd: estimated}
    success:  {prior: close_arms, interim: 0.99, final: 0.99}
    futility: {prior: close_arms, interim: 0.5,  final: 0.5, margin: 0.12}
  nonh_distant:
    <<: *sequential
    success:  {prior: distant_arms, interim: 0.99, final: 0.99}
    futility: {prior: distant_arms, interim: 0.25, final: 0.25, margin: 0.12}
  semih_close:
    <<: *sequential
    success:  {prior: close, interim: 0.99, final: 0.99}
    futility: {prior: close, interim: 0.5,  final: 0.5, margin: 0.12}
  semih_distant:
    <<: *sequential
    success:  {prior: distant, interim: 0.99, final: 0.99}
    futility: {prior: distant, interim: 0.25, final: 0.25, margin: 0.12}

scenarios:
  no_effect: {placebo: 0, effect: 0,      sd: 0.751664}
  target:    {placebo: 0, effect: 0.2467, sd: 0.751664}

simulation: {trials: 40000}

expect:
  - {variant: fixed_close, scenario: no_effect, metric: success, near: 0.215949, within: 0.000001, source: &equation "Smania 2016, equation 3"}
  - {variant: fixed_close, scenario: target, metric: success, near: 0.799149, within: 0.000001, source: *equation}
  - {variant: fixed_close, scenario: target, metric: mean_duration, near: 26.5, within: 0.001, source: &table "Smania 2016, Table 2"}
  - {variant: fixed_distant, scenario: no_effect, metric: success, near: 0.066, within: 0.0005, source: *equation}
  - {variant: nonh_close, scenario: no_effect, metric: success, near: 0.225, within: 0.009, source: "as semih_close, whose prior on the difference it shares"}
  - {variant: nonh_distant, scenario: no_effect, metric: success, at_least: 0.076, at_most: 0.112, source: *table}
  - {variant: semih_close, scenario: no_effect, metric: success, near: 0.225, within: 0.009, source: &recomputed independent simulation}
  - {variant: semih_close, scenario: target, metric: success, near: 0.864, within: 0.008, source: *recomputed}
  - {variant: semih_close, scenario: target, metric: mean_analyzed, near: 77, within: 1.6, source: *recomputed}
  - {variant: semih_distant, scenario: no_effect, metric: success, near: 0.084, within: 0.006, source: *recomputed}
  - {variant: semih_distant, scenario: target, metric: mean_estimate_if_success, near: 0.394, within: 0.004, source: *recomputed}
