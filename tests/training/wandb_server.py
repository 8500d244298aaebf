"""As much of W&B's server as a run and `wandb sync` need, on the loopback address."""

import gzip
import json
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote


class Server(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.host = f"127.0.0.1:{self.server_port}"
        self.url = f"http://{self.host}"
        self.accepts = True
        self.runs, self.files, self.streamed = [], {}, []

    def answer(self, query, variables):
        if "upsertBucket" in query:
            self.runs.append(variables)
            project = {"id": "p", "name": variables.get("project"), "entity": {"name": "lab"}}
            return {"upsertBucket": {"bucket": {"id": "r", "name": "r", "project": project}}}
        if "createRunFiles" in query:
            files = [{"name": n, "uploadUrl": f"{self.url}/{n}"} for n in variables["files"]]
            return {"createRunFiles": {"runID": "r", "uploadHeaders": [], "files": files}}
        return {"viewer": {"id": "u", "entity": "lab", "username": "user", "flags": "{}"}}


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        request = json.loads(self._body())
        if not self.server.accepts:
            self._reply(401, {"errors": [{"message": "unknown key"}]})
        elif self.path == "/graphql":
            data = self.server.answer(request["query"], request.get("variables") or {})
            self._reply(200, {"data": data})
        else:
            self.server.streamed.append(request)
            self._reply(200, {})

    def do_PUT(self):
        self.server.files[unquote(self.path[1:])] = self._body()
        self._reply(200, {})

    def log_message(self, *_):
        pass

    def _body(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        return gzip.decompress(body) if self.headers.get("Content-Encoding") == "gzip" else body

    def _reply(self, status, content):
        body = json.dumps(content).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)
