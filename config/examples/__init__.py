"""Studies that the package generates."""

from elcc.config.examples.demo import write_demo
from elcc.config.examples.pjm import write_pjm_preset

__all__ = ["write_demo", "write_pjm_preset"]
