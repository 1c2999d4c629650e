"""The stage `atlas`: the head in standard spaces, with names for its cortex and places for its electrodes."""
