# Painter Street in 1992, as if the base of its bent were its only support.
name: Painter Street
seed: 1
excitation:
  file: CHAN3.V2
structure:
  masses: [1]
measurements:
  window: [0, 20]
  channels:
    - {file: CHAN7.V2, name: girder, quantity: acceleration, story: 1}
prediction_error: white   # the report then warns of the correlation; ar1 allows for it
models:
  linear:
    law: linear
    parameters:
      stiffness: &stiffness {loguniform: [50, 5000]}
      damping: &damping {uniform: [0, 20]}
  bilinear:
    law: bilinear
    parameters:
      stiffness: *stiffness
      post_yield_stiffness: {uniform: [0, 400]}
      yield_displacement: {loguniform: [0.0005, 0.05]}
      damping: *damping
  masing:
    law: masing
    parameters:
      stiffness: *stiffness
      strength: {loguniform: [2, 1000]}
      exponent: {loguniform: [0.05, 10]}
      damping: *damping
