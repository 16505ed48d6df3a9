import pytest

from tests.vendors.support import Folder


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)
