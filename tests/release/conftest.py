import pytest

from release.observe import releases

RELEASES = releases()


@pytest.fixture(scope="module", params=sorted(RELEASES))
def release(request):
    """The name of a pinned release. Every test here runs once for each."""
    return request.param


@pytest.fixture(scope="module")
def pinned(release):
    return RELEASES[release]
