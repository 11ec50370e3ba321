"""``python -m leslie`` is the `leslie` command."""

from leslie.cli.app import main

if __name__ == "__main__":
    main()
