"""What is learnt of the noise: gross errors, its spread, its tails and what rows share of it."""
