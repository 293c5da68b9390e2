"""What a flow runs on: the Prefect server, the Dask cluster, and the progress shown.

Importing this loads neither Prefect nor Dask.
"""

from elcc.flows.runtime.failures import worth_retrying
from elcc.flows.runtime.session import cluster_runner, runtime

__all__ = ["cluster_runner", "runtime", "worth_retrying"]
