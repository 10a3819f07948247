# The true building of Example 2, under the Sylmar record.
excitation:
  file: ../../results/records/sylmar.csv
structure:
  masses: [1.25e5, 1.25e5, 1.25e5]
law: masing
parameters:
  stiffness: 2.5e8
  strength: 1.75e6
  exponent: 4
  rayleigh_mass: 0.293
  rayleigh_stiffness: 2.64e-4
measurements:
  rate: 50
  duration: 10
  noise: 0.05
  channels:
    - {column: drift_1, quantity: drift, story: 1}
    - {column: drift_2, quantity: drift, story: 2}
    - {column: drift_3, quantity: drift, story: 3}
