#!/bin/sh
# Starts PX4 SITL as usual, then sets each PX4_PARAM_<name> of the environment. PX4 does that
# itself only in its newer releases, and up to 1.16 an airframe's defaults can undo it.
. px4-alias.sh
. "${R}etc/init.d-posix/rcS"

env | sed -n 's/^PX4_PARAM_\([^=]*\)=/\1 /p' | while read -r name value; do
	param set "$name" "$value"
done
