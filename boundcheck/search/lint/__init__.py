"""What can be said against a spec without searching."""

from boundcheck.search.lint.remarks import Remark, contradictions, lint, remarks_on

__all__ = ["Remark", "contradictions", "lint", "remarks_on"]
