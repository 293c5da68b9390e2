"""What a local worker imports before its first job arrives."""

from elcc.flows.runtime.defaults import fast_imports

with fast_imports():
    import distributed  # noqa: F401

    import elcc.flows.runtime.worker
    import elcc.reliability  # noqa: F401
