import pytest

from tests.sweeps.clusters import local_cluster


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with local_cluster(n_workers=2, local_directory=tmp_path_factory.mktemp("dask")) as (_, client):
        yield client
