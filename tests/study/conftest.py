import pytest
from support.study_files import write_data


@pytest.fixture
def folder(tmp_path):
    """Holds the data files of `support.study_files.STUDY`."""
    write_data(tmp_path)
    return tmp_path
