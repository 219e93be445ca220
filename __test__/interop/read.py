"""Runs a query with PyPI's informix-driver, and prints the repr of each value as JSON."""

import json
import sys
from urllib.parse import parse_qs, urlsplit

import informix_db

url = urlsplit(sys.argv[1])
connection = informix_db.connect(
    host=url.hostname,
    port=url.port,
    user=url.username,
    password=url.password,
    database=url.path[1:],
    server=parse_qs(url.query)["server"][0],
    client_locale="en_US.utf8",
)
cursor = connection.cursor()
cursor.execute(sys.argv[2])
print(json.dumps([[repr(value) for value in row] for row in cursor.fetchall()]))
connection.close()
