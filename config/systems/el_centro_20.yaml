# The true oscillator of Example 1, under 20 % of El Centro.
excitation:
  file: ../../results/records/el_centro.csv
  scale: 0.20
structure:
  masses: [1.0]
law: bilinear
parameters:
  stiffness: 1.0
  post_yield_stiffness: 0.1
  yield_displacement: 0.02
  damping: 0.02
measurements:
  rate: 60
  duration: 40
  noise: 0.05
  channels:
    - {column: displacement, quantity: displacement, story: 1}
