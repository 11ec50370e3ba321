"""A Dask cluster that listens only on this machine."""

from contextlib import contextmanager


@contextmanager
def local_cluster(**options):
    from distributed import Client, LocalCluster

    cluster = LocalCluster(
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        **options,
    )
    with cluster, Client(cluster, set_as_default=False) as client:
        yield cluster, client
