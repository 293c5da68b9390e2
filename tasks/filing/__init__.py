"""Writing, reading and checking a filing."""

from elcc.tasks.filing.draft import Draft, require_new_folder
from elcc.tasks.filing.stored import Filing

__all__ = ["Draft", "Filing", "require_new_folder"]
