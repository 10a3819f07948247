# The Painter Street Overpass at Rio Dell in the Petrolia earthquake of 25 April 1992, transverse direction.
# The records are those of CSMIP station 89324, from the California Geological Survey. They are not included:
# put CHAN3.V2 (the base of the centre bent) and CHAN7.V2 (the girder above it) beside this file.
#
# The mass is unknown, so everything is per unit mass. The abutments do not move as the bent does, so a single
# input cannot explain the response down to the noise, and the residuals are strongly correlated.
# The Masing fit keeps improving as its exponent falls, so its rank depends on where that prior ends.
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
