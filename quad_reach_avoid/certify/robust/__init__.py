"""The paper's law with a bound that varies with time, and covers the scenario's `uncertainty`.

docs/theory/proof.md states the theorem and proves it.
"""
