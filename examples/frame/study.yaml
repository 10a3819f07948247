# Is a frame fixed at its base, or on rotational springs? The simulator is a Python function.
# The measurements are made up: the frame on base springs under the Sylmar record, with 10 % noise.
excitation: {file: ground.csv, scale: 0.3}
measurements:
  file: measured.csv
  channels:
    - {column: f1, quantity: acceleration, story: 1}
    - {column: roof, quantity: acceleration, story: 2}
models:
  fixed:
    simulator: {file: frame.py, options: {base: fixed}}
    parameters: &frame
      I_col: {lognormal: {median: 3.5e-4, log_sd: 0.3}, unit: m4}
      I_beam: {lognormal: {median: 5.5e-4, log_sd: 0.3}, unit: m4}
      a0: {loguniform: [0.1, 2], unit: 1/s}
  spring:
    simulator: {file: frame.py, options: {base: spring}}
    parameters:
      <<: *frame
      k_base: {loguniform: [1e7, 1e9], unit: Nm/rad}
sampler:
  max_simulations: 300        # of each model
  simulation_seconds: 60      # of each run
