"""`python -m gwinfer`."""

from gwinfer.cli import main

main()
