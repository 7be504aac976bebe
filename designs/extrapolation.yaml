# yaml-language-server: $schema=pedsim.schema.json
#
# Tables 2 and 3 of Wang B., Li, Xu and Huang, "Enhancing study power in pediatric research
# through Bayesian extrapolation": three priors in four borrowing scenarios, against
# Pearson's chi-squared. The paper gives no control rate, nor how a percentage borrowed maps
# to the last two priors, so its tables are mirrored in shape only (see docs/papers.md).
pedsim: 1
name: Extrapolation from two adult trials
endpoint: {type: binary}
arms: [control, treatment]
size: 1000

historical:
  adults: extrapolation_adults.csv      # found beside this file

# Scenario 1 borrows 10% of the first trial and 40% of the second: 330 of 1200 patients.
priors:
  power:
    control: {type: power, data: adults, weight: [0.1, 0.4]}
  commensurate:
    control: {type: commensurate, data: adults, concentration: {type: gamma, shape: 330, rate: 1}}
  two_step:
    control: {type: two_step, data: adults, k_between: [2, 1200], mu: {type: beta, a: 1, b: 1}, discount: 0.275}
success: {prior: power, sides: 2, final: 0.975}

# Scenarios 2 to 4 borrow 20% and 40%, 10% and 50%, and 20% and 50%: 380, 400 and 450 patients.
variants:
  power_1: {}
  power_2: {priors.power.control.weight: [0.2, 0.4]}
  power_3: {priors.power.control.weight: [0.1, 0.5]}
  power_4: {priors.power.control.weight: [0.2, 0.5]}
  commensurate_1: {success.prior: commensurate}
  commensurate_2: {success.prior: commensurate, priors.commensurate.control.concentration.shape: 380}
  commensurate_3: {success.prior: commensurate, priors.commensurate.control.concentration.shape: 400}
  commensurate_4: {success.prior: commensurate, priors.commensurate.control.concentration.shape: 450}
  two_step_1: {success.prior: two_step}
  two_step_2: {success.prior: two_step, priors.two_step.control.discount: 0.316667}
  two_step_3: {success.prior: two_step, priors.two_step.control.discount: 0.333333}
  two_step_4: {success.prior: two_step, priors.two_step.control.discount: 0.375}
  chi_square: {success: {prior: null, test: chi_square, final: 0.05}}

scenarios:
  target:      {control: 0.076, treatment: 0.13}
  like_adults: {control: 0.076, treatment: 0.076}
  # No effect, but the children's rate is far from the adults': here borrowing costs.
  drifted:     {control: 0.13, treatment: 0.13}

expect:
  - {variant: chi_square, scenario: target, metric: success, near: 0.8, within: 0.01, source: "Wang B., Table 2"}
  - {variant: power_1, scenario: target, metric: success, near: 0.902, within: 0.001, source: &recomputed independent integration}
  - {variant: power_1, scenario: drifted, metric: success, near: 0.201, within: 0.001, source: *recomputed}
  - {variant: commensurate_1, scenario: target, metric: success, near: 0.920, within: 0.001, source: *recomputed}
  - {variant: commensurate_1, scenario: like_adults, metric: success, near: 0.038, within: 0.001, source: *recomputed}
  - {variant: two_step_1, scenario: target, metric: success, near: 0.898, within: 0.001, source: *recomputed}
  - {variant: two_step_1, scenario: drifted, metric: success, near: 0.121, within: 0.001, source: *recomputed}
