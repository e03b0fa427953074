"""Counterexamples: their file, their replay, and the form in which reports show them."""

from boundcheck.search.witness.file import FORMAT, Seeds, Witness

__all__ = ["FORMAT", "Seeds", "Witness"]
