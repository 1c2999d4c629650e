"""Filters and classifiers of intensity."""
