"""`python -m quad_reach_avoid` is the quad-reach-avoid command."""

from quad_reach_avoid.cli.main import main

main()
