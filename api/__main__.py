"""`python -m tightgap` is the `tightgap` command."""

from tightgap._cli import main

if __name__ == "__main__":
    main()
