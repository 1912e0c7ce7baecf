"""Comparing runs, and interrupting them."""

import pandas as pd
import pytest

import abm
from abm.tables import TABLES


def assert_same_tables(one, other):
    for name in TABLES:
        pd.testing.assert_frame_equal(one.table(name), other.table(name), check_exact=True, obj=name)


def interrupt(scenario, folder, after_years, **options):
    """Run as if Ctrl-C were pressed at the end of that many years, before the last of them is stored."""

    def progress(done, total):
        if done >= after_years:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        abm.run(scenario, folder, progress=progress, **options)


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
