"""Deformable models. Arrays and spacing in, arrays out."""
