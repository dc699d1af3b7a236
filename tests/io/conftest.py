import pytest

from emdipole.io import read_table


@pytest.fixture
def read(tmp_path):
    def read(text, saved_as="utf-8", **options):
        (tmp_path / "table.txt").write_bytes(text.encode(saved_as))
        return read_table(tmp_path / "table.txt", **options)

    return read
