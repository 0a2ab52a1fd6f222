"""The paper's law with a bound that varies with time, and covers the scenario's `uncertainty`.

docs/guarantee.md states the theorem, and docs/proof.md proves it.
"""
