"""What the tests of reading share."""

import pytest

from hlwlib import read_inputs


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        text = content if isinstance(content, str) else content.to_csv()
        (tmp_path / "mine.csv").write_text(text, encoding="utf-8")
        return read_inputs(tmp_path / "mine.csv", **options)

    return write_and_read
