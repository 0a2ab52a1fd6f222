#!/bin/sh
# Starts PX4 SITL as usual, but with each PX4_PARAM_<name> of the environment in force. 1.15 does
# not read them, and later releases do so before the airframe's defaults, which can undo them.

set_given_parameters() {
	env | sed -n 's/^PX4_PARAM_\([^=]*\)=/\1 /p' | while read -r name value; do
		px4-param --instance "$px4_instance" set "$name" "$value"
	done
}

# rcS looks for px4-rc.simulator on the PATH, and so finds the one in this folder first.
PATH="$(dirname "$0"):$PATH"
. ./etc/init.d-posix/rcS

# The later start-up scripts change some defaults too.
set_given_parameters
