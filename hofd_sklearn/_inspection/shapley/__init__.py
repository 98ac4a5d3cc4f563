"""Shapley effects, first-order and total indices. Only `effects` sees estimators and tables."""
