"""Alembic's environment script. It runs on the connection that `upgrade` passes in."""

from alembic import context

from nfv_placer.ledger.migrations import VERSION_TABLE

context.configure(
    connection=context.config.attributes["connection"],
    version_table=VERSION_TABLE,
    transactional_ddl=True,
)
context.run_migrations()
