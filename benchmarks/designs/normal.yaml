name: Known SD, six looks
endpoint: {type: normal, sd: 0.07}
arms: [control, drug]
size: 256
looks: {at: [37, 74, 110, 146, 183, 220]}
success: {interim: 0.998, final: 0.975}
futility: {interim: 0.3}
scenarios:
  small: {control: 0, effect: 0.02}
simulation: {engine: monte_carlo}
