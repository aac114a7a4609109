"""A real OpenID provider. It knows no PKCE, so that is checked in front of it."""

import base64
import contextlib
import hashlib
import os
import threading
from unittest import mock

import flask
import httpx
import oidc_provider_mock
import werkzeug.serving

# Its own loads styles and scripts from the internet.
_FORM = '<form method="post"><input name="sub" aria-label="Subject"><button>Authorize</button></form>'


@contextlib.contextmanager
def provider():
    app, challenges = oidc_provider_mock.app(require_client_registration=True, require_nonce=True), set()

    @app.before_request
    def demand_pkce():
        request = flask.request
        if request.path == "/oauth2/authorize":
            assert request.args["code_challenge_method"] == "S256"
            challenges.add(request.args["code_challenge"])
            if request.method == "GET":
                return _FORM
        elif request.path == "/oauth2/token":
            digest = hashlib.sha256(request.form["code_verifier"].encode()).digest()
            assert base64.urlsafe_b64encode(digest).decode().rstrip("=") in challenges
        return None

    server = werkzeug.serving.make_server("127.0.0.1", 0, app, threaded=True)
    threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
    server.url = f"http://127.0.0.1:{server.server_port}"
    server.http = httpx.Client(base_url=server.url, trust_env=False, timeout=60)

    def settings_for(origin):
        wanted = {"redirect_uris": [f"{origin}/sign-in/oidc/callback/"]}
        client = server.http.post("/oauth2/clients", json=wanted).json()
        return {
            "OIDC_ISSUER": server.url,
            "OIDC_CLIENT_ID": client["client_id"],
            "OIDC_CLIENT_SECRET": client["client_secret"],
        }

    server.settings_for = settings_for
    server.put = lambda sub, **claims: server.http.put(f"/users/{sub}", json=claims).raise_for_status()
    with mock.patch.dict(os.environ, AUTHLIB_INSECURE_TRANSPORT="1"), server.http:
        try:
            yield server
        finally:
            server.shutdown()
            server.server_close()
