"""Checks of a finished fit, which the estimators turn into warnings. Each file is one check."""
