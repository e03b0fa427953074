"""Proofs for every horizon. `checker` is all that must be trusted; `finder` only proposes certificates to it."""
