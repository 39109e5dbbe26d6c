"""What may stand between the product and its peers. All of it listens on loopback."""

import contextlib
import select
import socket
import socketserver
import threading

from conftest import eventually, free_port, listens

RECORD = 16384  # The most that one TLS record holds.


def nginx(spawn, directory, locations):
    """Starts the distribution's NGINX, and gives its URL."""
    port = free_port()
    folders = "".join(f"{own}_temp_path {directory}/{own};"
                      for own in ["client_body", "fastcgi", "proxy", "scgi", "uwsgi"])
    (directory / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {directory}/nginx.pid; events {{}} http {{"
        f"access_log off; {folders} server {{ listen 127.0.0.1:{port}; {locations} }} }}"
    )
    spawn("nginx", "-e", "stderr", "-c", directory / "nginx.conf")
    eventually(lambda: listens(port))
    return f"http://127.0.0.1:{port}"


@contextlib.contextmanager
def relay(port, tls=None, greet=lambda client: None, admits=lambda start: True):
    """Passes connections on to a port, and gives its own.

    As a TLS proxy may, it gathers a reply, and ends it with a record that is as large as can be.
    """

    def pump(client, server):
        while True:
            readable = [client] if tls and client.pending() else select.select(
                [client, server], [], [])[0]
            if client in readable:
                data = client.recv(RECORD)
                if not data or not admits(data):
                    return
                server.sendall(data)
            if server in readable:
                reply = part = server.recv(1 << 20)
                while part and select.select([server], [], [], 0.002)[0]:
                    reply += (part := server.recv(1 << 20))
                for piece in [reply[:len(reply) % RECORD], reply[len(reply) % RECORD:]]:
                    client.sendall(piece)
                if not part:
                    return

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)) as own:
                self.request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                greet(self.request)
                with tls.wrap_socket(self.request, True) if tls else self.request as client:
                    pump(client, own)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as listener:
        listener.daemon_threads = True
        threading.Thread(target=listener.serve_forever).start()
        try:
            yield listener.server_address[1]
        finally:
            listener.shutdown()
