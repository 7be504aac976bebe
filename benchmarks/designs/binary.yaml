name: Binary, 25 scenarios
endpoint: {type: binary}
arms: [control, drug]
size: 1000
priors:
  plain: {}
  three:
    control:
      type: mixture
      components:
        - {type: beta, share: 0.52, a: 18, b: 52}
        - {type: beta, share: 0.28, a: 3.5, b: 9}
        - {type: beta, share: 0.2, a: 1, b: 1}
success: {prior: plain, interim: 0.998, final: 0.975}
scenarios:
  grid: {control: [0.15, 0.2, 0.25, 0.3, 0.35], effect: [0, 0.025, 0.05, 0.075, 0.1]}
simulation: {engine: exact}
