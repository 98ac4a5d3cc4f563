"""Backfitting a sum of terms, and deciding which terms and breaks it has."""
