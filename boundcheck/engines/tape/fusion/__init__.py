"""Instructions made to order, for a program that has run long enough to repay their compilation.

Neighbouring instructions of a loop become one (`planning`), whose machine code (`writing`) keeps their intermediate
values in the processor's registers, and leaves out what the instance's numbers make needless (`steady`). Not a bit
of any result changes, so it never matters which runs were fused.
"""
