"""Which blocks the model has: proposals from the residual, admitted by the criterion."""
