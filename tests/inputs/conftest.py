import pytest

from tests.inputs.files import read_path


@pytest.fixture
def read(tmp_path):
    """Write text or bytes to a file, and read it with the given keys of `demand`."""

    def read(content, name="table.dat", **keys):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_path(path, **keys)

    return read
