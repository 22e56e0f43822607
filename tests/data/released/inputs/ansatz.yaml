description: The midpoint value as the characteristic of momentum.
laws:
  momentum: mu_n u
