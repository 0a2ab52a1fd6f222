"""Flight phases and the monitor's rules, as state machines with no I/O and no clock."""
