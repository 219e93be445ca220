"""PyPI's informix-driver as a contestant. See contestant.js for the commands."""

import decimal
import struct
import sys
import time
import zlib

import informix_db


def text(value):
    if isinstance(value, float):
        return str(struct.unpack("q", struct.pack("d", value))[0])
    if isinstance(value, decimal.Decimal):
        return f"{value:.2f}"
    return "~" if value is None else str(value)


def run(command, sql):
    with db.cursor() as cursor:
        cursor.execute(sql)
        if command == "execute":
            return 0
        batches = iter(lambda: cursor.fetchmany(1000), [])
        if command == "fetch":
            return sum(map(len, batches))
        return sum(zlib.crc32("|".join(map(text, row)).encode()) for rows in batches for row in rows)


sys.stdin.reconfigure(encoding="utf-8")
for line in sys.stdin:
    command, *args = line.rstrip("\n").split("\t")
    started = time.perf_counter()
    answer = 0
    if command == "connect":
        host, port, user, password, database, server, locale = args
        db = informix_db.connect(
            host, int(port), user=user, password=password, database=database, server=server,
            client_locale=locale, env={"DB_LOCALE": locale}, autocommit=True,
        )
    else:
        answer = run(command, args[0])
    print(f"{time.perf_counter() - started}\t{answer}", flush=True)
