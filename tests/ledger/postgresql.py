"""A throwaway PostgreSQL server, on a socket in its own folder. `tox -e postgresql` uses it."""

import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path
from secrets import token_hex
from tempfile import TemporaryDirectory

WANTED = bool(os.environ.get("NFV_PLACE_TEST_POSTGRESQL"))


@contextmanager
def server():
    """Yields a function that makes an empty database and returns its URL."""
    import psycopg

    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    tools = Path(found).resolve().parent
    # PostgreSQL refuses to run as root.
    user = "nobody" if os.geteuid() == 0 else None
    with TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def run(tool, *arguments):
            command = [tools / tool, "-D", f"{folder}/data", *arguments]
            subprocess.run(command, check=True, user=user, cwd=folder, stdout=subprocess.DEVNULL)

        def new_database():
            name = f"ledger_{token_hex(4)}"
            with psycopg.connect(host=folder, user="placer", dbname="postgres") as connection:
                connection.autocommit = True
                connection.execute(f"CREATE DATABASE {name}")
            return f"postgresql://placer@/{name}?host={folder}"

        run("initdb", "--username=placer", "--auth=trust", "--encoding=UTF8", "--no-sync")
        settings = f"-c listen_addresses= -k {folder} -c fsync=off"
        run("pg_ctl", "start", "--wait", "-l", f"{folder}/log", "-o", settings)
        try:
            yield new_database
        finally:
            run("pg_ctl", "stop", "--mode=immediate")
