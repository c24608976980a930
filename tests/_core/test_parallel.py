import os

import pytest
from joblib import parallel_config

from mortlib import MortlibError
from mortlib._core.parallel import in_parallel


def squares_and_processes(n_jobs):
    squares, processes = zip(
        *in_parallel(lambda number: (number**2, os.getpid()), range(6), n_jobs), strict=True
    )
    assert squares == (0, 1, 4, 9, 16, 25)
    return set(processes)


def test_one_job_stays_here_and_two_leave():
    assert squares_and_processes(1) == {os.getpid()}
    assert os.getpid() not in squares_and_processes(2)


def test_a_dask_cluster_does_the_work():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster) as client,
        parallel_config(backend="dask"),
    ):
        assert squares_and_processes(-1) == set(client.run(os.getpid).values())


@pytest.mark.parametrize("n_jobs", [0, -2, 1.5, "2", None, True])
def test_a_bad_number_of_jobs_is_refused_before_any_work(n_jobs):
    with pytest.raises(MortlibError, match="n_jobs"):
        in_parallel(print, range(3), n_jobs)
