"""An instance as a program. Each of its parts is a file of `def`s in the spec language, and the arrays that they read.

`instance.alg` builds the queries from the `def`s of the objective, the domain, the noise and the penalty. They are
linked into the spec's program before any engine sees it, so an engine knows no family.
"""
