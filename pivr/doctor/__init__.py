"""Finds out whether a rig is fit for an experiment."""
