"""copy_databases.py PORT SOURCE:TARGET...: every table of a database, with its rows."""

import sys

import pymysql


def copy(cursor, source, target):
    cursor.execute(f"USE {source}")
    cursor.execute("SHOW TABLES")
    definitions = {}
    for (table,) in cursor.fetchall():
        cursor.execute(f"SHOW CREATE TABLE `{table}`")
        definitions[table] = cursor.fetchone()[1]
    cursor.execute(f"USE {target}")
    for table, definition in definitions.items():
        cursor.execute(f"DROP TABLE IF EXISTS `{table}`")
        cursor.execute(definition)
        cursor.execute(f"INSERT INTO `{table}` SELECT * FROM {source}.`{table}`")


if __name__ == "__main__":
    login = {"host": "127.0.0.1", "port": int(sys.argv[1]), "user": "lab", "password": "lab"}
    with pymysql.connect(**login, autocommit=True) as database, database.cursor() as cursor:
        cursor.execute("SET foreign_key_checks = 0")
        for pair in sys.argv[2:]:
            copy(cursor, *pair.split(":"))
