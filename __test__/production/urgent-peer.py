"""Passes one connection on to a port of this machine, and prints the urgent byte that its client sends."""

import select
import socket
import sys

listener = socket.create_server(("127.0.0.1", 0))
print(listener.getsockname()[1], flush=True)
client, _ = listener.accept()
server = socket.create_connection(("127.0.0.1", int(sys.argv[1])))
while True:
    readable, _, urgent = select.select([client, server], [], [client])
    if urgent:
        print(client.recv(1, socket.MSG_OOB).hex())
        break
    data = readable[0].recv(65536)
    if not data:
        print("none")
        break
    (server if readable[0] is client else client).sendall(data)
