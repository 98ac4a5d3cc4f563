"""The numerical core. It sees arrays only: no pandas and no scikit-learn."""
