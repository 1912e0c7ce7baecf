"""Biological reference points: F0.1, Fmax, F40% and MSY."""
