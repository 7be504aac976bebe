name: Survival, two looks
endpoint: {type: survival}
arms: [control, drug]
size: 200
events: 164
looks: {at: [82, 131]}
timeline: {accrual_rate: 13.3333333333, dropout: {share: 0.05, per: 12}}
success: {interim: [0.9985, 0.988], final: 0.979}
scenarios:
  target: {control: 6, drug: 10}
