"""Priors: each becomes a finite conjugate mixture, once, before any trial runs."""
