"""Data sets from files and from scikit-learn."""

from boundcheck.problems.data.sources import load_model

__all__ = ["load_model"]
