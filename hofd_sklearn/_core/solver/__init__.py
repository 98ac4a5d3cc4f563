"""Fitting given blocks: sweeps over their priors, and steps that never worsen the objective."""
