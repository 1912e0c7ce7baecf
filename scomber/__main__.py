"""The entry point of the `scomber` command, and of `python -m scomber`."""

import sys

from scomber._shadowing import check_not_shadowed


def main() -> None:
    try:
        check_not_shadowed()
    except ImportError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    from analysis.cli.main import main as run_command

    run_command()


if __name__ == "__main__":
    main()
