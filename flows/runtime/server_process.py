"""A Prefect server on loopback: `python -m ... temporary|full PORT`."""

import asyncio
import os
import socket
import sqlite3
import sys
import threading
import time
from contextlib import closing
from pathlib import Path
from typing import Any

from elcc.flows.runtime.child import STOP_SECONDS, attach
from elcc.flows.runtime.defaults import LOOPBACK, fast_imports


def main(kind: str, port: int) -> None:
    serving: list[Any] = []

    def leave() -> None:
        if serving:
            serving[0].should_exit = True
            time.sleep(STOP_SECONDS)
        os._exit(0)

    announce = attach(leave)
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        sys.exit(f"port {port} cannot be used ({os.strerror(error.errno or 0)}); choose another")
    address = f"http://{LOOPBACK}:{listener.getsockname()[1]}"
    os.environ["PREFECT_API_URL"] = f"{address}/api"
    # Prefect's default lets any page open in the user's browser call the server.
    os.environ.setdefault("PREFECT_SERVER_CORS_ALLOWED_ORIGINS", address)
    if kind == "temporary":
        os.environ.setdefault("PREFECT_API_BLOCKS_REGISTER_ON_START", "false")
    else:
        os.environ.setdefault("PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT", "false")

    with fast_imports():
        import uvicorn
        from filelock import FileLock
        from prefect.server.api.server import create_app
        from prefect.settings import get_current_settings

        app = create_app(ephemeral=kind == "temporary")
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", timeout_graceful_shutdown=2))

    # Two servers on one home folder would race to migrate its database.
    home = get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)
    with FileLock(home / "elcc-start.lock"):
        _create_database()
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        serving.append(server)
        thread.start()
        while not server.started:
            if not thread.is_alive():
                sys.exit(f"its database in {home} cannot be used; set PREFECT_HOME to another folder")
            time.sleep(0.02)
    announce(address)
    thread.join()
    os._exit(0)


def _create_database() -> None:
    """Builds a missing SQLite database aside, since one that was stopped half-way never starts again."""
    from prefect.server.database import provide_database_interface
    from prefect.server.database.configurations import AioSqliteConfiguration
    from prefect.server.database.dependencies import temporary_database_config

    dialect, _, file = provide_database_interface().database_config.connection_url.partition(":///")
    if not dialect.startswith("sqlite") or not Path(file).is_absolute() or Path(file).exists():
        return
    draft = Path(f"{file}.elcc-draft")
    for suffix in ("", "-wal", "-shm"):
        Path(f"{draft}{suffix}").unlink(missing_ok=True)
    with temporary_database_config(AioSqliteConfiguration(connection_url=f"{dialect}:///{draft}")):
        asyncio.run(provide_database_interface().create_db())
    with closing(sqlite3.connect(draft)) as database:
        database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    draft.replace(file)
    for suffix in ("-wal", "-shm"):
        Path(f"{draft}{suffix}").unlink(missing_ok=True)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
