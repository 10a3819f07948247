import pytest

from abcsubsim.errors import InputError
from abcsubsim.records import read_record


@pytest.fixture
def saved(tmp_path):
    """The file's name never tells its format."""

    def save(content):
        path = tmp_path / "motion.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(saved):
    return lambda content, **options: read_record(saved(content), **options)


@pytest.fixture
def refusal(read):
    def message(content, **options):
        with pytest.raises(InputError, match=r"motion\.dat") as caught:
            read(content, **options)
        assert "\n" not in str(caught.value)
        return str(caught.value).partition("motion.dat")[2]

    return message
