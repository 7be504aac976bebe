name: A MAP prior from eight made-up studies
endpoint: {type: binary}
arms: [control, drug]
historical:
  adults:
    - {n: 110, responders: 25}
    - {n: 45, responders: 13}
    - {n: 50, responders: 18}
    - {n: 40, responders: 8}
    - {n: 140, responders: 41}
    - {n: 22, responders: 6}
    - {n: 80, responders: 10}
    - {n: 36, responders: 11}
priors:
  adults:
    control: {type: map, data: adults, tau: {type: half_normal, scale: 1}, mu: {type: normal, mean: 0, sd: 2}}
