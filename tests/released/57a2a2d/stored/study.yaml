name: small
seed: 1
excitation:
  file: ground.csv
structure:
  masses:
  - 1.0
measurements:
  file: measured.csv
  channels:
  - column: drift
    quantity: drift
    story: 1
models:
  built_in:
    law: linear
    parameters:
      stiffness:
        uniform:
        - 20
        - 60
      damping:
        uniform:
        - 0
        - 2
  own:
    simulator:
      file: simulator.py
      function: simulate
      batched: true
    parameters:
      k:
        uniform:
        - 20
        - 60
sampler:
  samples: 100
  target_error: 0.1
replicates: 2
