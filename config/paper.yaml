# The numbers printed in Tables 1-4 of Vakilzadeh, Beck and Abrahamsson (arXiv:1608.01455), and how close ours
# must come. Values are quoted so that their last printed digit is kept. docs/reproduction.md has the reasons.

# The settings for which the known differences are listed.
seed: 1
replicates: 3
# With the original El Centro record, at least this share of the numbers must be reproduced.
required_share: 0.9

tolerances:
  # Tables 1, 2 and 4: this share of the printed value, plus half of its last digit.
  relative:
    damping: 0.04
    stiffness: 0.04
    post_yield_stiffness: 0.04
    yield_displacement: 0.02
    noise: 0.10
    tolerance: 0.10
  absolute:
    levels: 2
    probability: 0.05
  # Table 3: this many of the paper's own standard deviations, which stand in brackets.
  standard_deviations: 3

# What 1 stands for in a table, in SI, where that is not 1. Table 1 heads its noise with cm, but gives it in m.
units:
  table1: {yield_displacement: 1.0e-2}
  table3: {stiffness: 1.0e+8, strength: 1.0e+6, rayleigh_stiffness: 1.0e-4, noise: 1.0e-4}

table1:
  el_centro_10:
    M1: {damping: "0.0199", stiffness: "1.0008", noise: "0.0005"}
    M2: {stiffness: "1.0036", yield_displacement: "1.86", noise: "0.0010"}
    M3: {stiffness: "1.0034", yield_displacement: "1.84", noise: "0.0010"}
  el_centro_15:
    M1: {damping: "0.0944", stiffness: "0.9661", noise: "0.0021"}
    M2: {stiffness: "0.9978", yield_displacement: "2.10", noise: "0.0012"}
    M3: {stiffness: "1.0141", post_yield_stiffness: "0.1485", yield_displacement: "1.98", noise: "0.0009"}
  el_centro_20:
    M1: {damping: "0.1978", stiffness: "0.9029", noise: "0.0061"}
    M2: {stiffness: "0.9517", yield_displacement: "2.26", noise: "0.0039"}
    M3: {stiffness: "1.0141", post_yield_stiffness: "0.0950", yield_displacement: "1.97", noise: "0.0008"}

table2:
  el_centro_10:
    M1: {levels: "9", tolerance: "0.0007", probability: "1"}
    M2: {levels: "9", tolerance: "0.0014", probability: "0"}
    M3: {levels: "9", tolerance: "0.0014", probability: "0"}
  el_centro_15:
    M1: {levels: "7", tolerance: "0.0029", probability: "0"}
    M2: {levels: "9", tolerance: "0.0016", probability: "0"}
    M3: {levels: "10", tolerance: "0.0012", probability: "1"}
  el_centro_20:
    M1: {levels: "5", tolerance: "0.0084", probability: "0"}
    M2: {levels: "7", tolerance: "0.0054", probability: "0"}
    M3: {levels: "12", tolerance: "0.0011", probability: "1"}

table3:
  masing_building:
    M1:
      stiffness_1: "2.586 (0.026)"
      stiffness_2: "2.455 (0.044)"
      stiffness_3: "2.566 (0.054)"
      strength_1: "1.737 (0.004)"
      strength_2: "1.779 (0.064)"
      strength_3: "2.056 (1.014)"
      exponent: "3.430 (0.090)"
      noise: "5.293 (0.063)"
    M2:
      stiffness_1: "2.497 (0.018)"
      stiffness_2: "2.499 (0.025)"
      stiffness_3: "2.490 (0.023)"
      strength_1: "1.749 (0.003)"
      strength_2: "1.750 (0.037)"
      strength_3: "2.140 (0.772)"
      exponent: "3.981 (0.075)"
      rayleigh_mass: "0.259 (0.071)"
      rayleigh_stiffness: "2.295 (1.322)"
      noise: "3.197 (0.064)"
    M3:
      stiffness_1: "2.545 (0.029)"
      stiffness_2: "2.539 (0.042)"
      stiffness_3: "2.545 (0.061)"
      strength_1: "1.746 (0.006)"
      strength_2: "1.924 (0.152)"
      strength_3: "2.358 (0.934)"
      exponent_1: "3.447 (0.145)"
      exponent_2: "2.626 (0.300)"
      exponent_3: "2.552 (2.607)"
      noise: "5.163 (0.084)"
    M4:
      stiffness_1: "2.490 (0.015)"
      stiffness_2: "2.509 (0.034)"
      stiffness_3: "2.504 (0.025)"
      strength_1: "1.751 (0.003)"
      strength_2: "1.757 (0.054)"
      strength_3: "2.154 (1.083)"
      exponent_1: "4.041 (0.094)"
      exponent_2: "3.863 (0.411)"
      exponent_3: "3.332 (2.047)"
      rayleigh_mass: "0.283 (0.069)"
      rayleigh_stiffness: "2.116 (0.909)"
      noise: "3.176 (0.048)"

table4:
  masing_building:
    M1: {levels: "10", tolerance: "6.80e-4", probability: "0"}
    M2: {levels: "10", tolerance: "4.25e-4", probability: "0.982"}
    M3: {levels: "11", tolerance: "7.10e-4", probability: "0"}
    M4: {levels: "12", tolerance: "4.25e-4", probability: "0.018"}

conclusions:
  # By the paper's rule, these models hold all the probability between them. It cannot tell M2 from M4.
  own_tolerance:
    el_centro_10: [M1]
    el_centro_15: [M3]
    el_centro_20: [M3]
    masing_building: [M2, M4]
  # The most probable model as the tolerance goes to 0.
  limit:
    el_centro_10: M1
    el_centro_15: M3
    el_centro_20: M3
    masing_building: M2

# A number that differs and is not listed here fails the check.
known_differences:
  - items: [table1/el_centro_20/M2/yield_displacement]
    cause: >-
      The misfit has two minima in the yield displacement, at 2.15 cm and, 4 % higher, at 2.37 cm. Our last
      level lies in the lower one. The paper's 2.26 cm is on the ridge between them, where the mean of samples
      from both would fall.
  - items: [table4/masing_building/M2/levels, table4/masing_building/M4/levels]
    cause: >-
      Each level divides the probability by 10. At the paper's final tolerance, importance sampling puts it at
      10^-13.3 for M2 and 10^-13.9 for M4, so these data need 13 to 14 levels and not the paper's 10 and 12.
  - items: [table4/masing_building/M2/probability, table4/masing_building/M4/probability]
    cause: >-
      The paper's rule compares each model at its own tolerance, and 1 % of that is 15 nats. The result
      scatters by tens of nats between runs, while M2 and M4 are 2 apart, so either may get all the probability.
