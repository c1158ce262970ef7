import pytest

from gateway.trend_files import ReadOptions, TrendFileError, read_trend


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "trend.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_trend(path, ReadOptions(**options))

    return read


@pytest.fixture
def refusal(read):
    def refusal(content, **options):
        with pytest.raises(TrendFileError, match=r"trend\.csv: ") as caught:
            read(content, **options)
        return str(caught.value)

    return refusal
