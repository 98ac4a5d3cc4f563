"""Monotone effects: the prediction rises or falls along an input, whatever the others are."""
