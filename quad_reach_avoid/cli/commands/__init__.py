"""One command a file: the function that has the file's name."""
