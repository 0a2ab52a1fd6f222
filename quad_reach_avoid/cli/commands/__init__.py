"""One command a file: the function that has the file's name."""

# In the order of the work, which is that of --help.
NAMES = (
    *("init", "plan", "verify", "simulate", "fly", "report"),
    *("replay", "identify", "tune", "export", "doctor"),
)
