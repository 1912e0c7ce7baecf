"""Reconciliation: a run's accounts, its expectation, and its gap from the classic model."""

from analysis.reconcile.levels import reconcile, reconcile_replicate
from analysis.reconcile.verdict import Verdict, stored_verdict

__all__ = ["Verdict", "reconcile", "reconcile_replicate", "stored_verdict"]
