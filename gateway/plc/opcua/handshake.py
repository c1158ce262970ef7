"""From a socket to an activated session: the channel, both certificates and the login."""

import asyncio
from contextlib import suppress

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.uaerrors import UaStatusCodeError
from cryptography import x509

from gateway.config import ServerConfig
from gateway.plc.opcua.deadline import within
from gateway.plc.opcua.endpoints import (
    ENCRYPTED,
    POLICIES,
    allowed_policies,
    best_endpoint,
    discover_endpoint,
    greet,
    hang_up,
)
from gateway.plc.opcua.refusals import channel_refusal, login_refusal
from gateway.plc.opcua.session import create_session
from gateway.plc.security.certificates import KeyPair, application_uri_of, read_certificates
from gateway.plc.security.credentials import Login
from gateway.plc.security.errors import SecurityRefusal
from gateway.plc.security.own_certificate import own_certificate
from gateway.plc.security.trust_store import require_trusted

_NAME = "opcua-autotuner"
SESSION_TIMEOUT_MS = 30_000  # a PLC has few sessions, and holds a lost one this long


class Handshake:
    """`client` is the last one tried. Its owner closes it, however `perform` ends."""

    def __init__(self, server: ServerConfig, login: Login) -> None:
        self._server = server
        self._login = login
        self.client = self._new_client()

    async def perform(self) -> None:
        if self._server.security == "none":
            await within(self._server.timeout, greet(self.client))
            await self._create_session()
            await self._log_in()
            return
        own = await asyncio.to_thread(own_certificate, self._server)
        if self._server.server_certificate:
            policies = allowed_policies(self._server)  # without discovery, only trying tells
            theirs = read_certificates(self._server.server_certificate)[0]
        else:
            policy, theirs = await discover_endpoint(self._server)
            require_trusted(self._server, theirs)
            policies = [policy]
        await self._create_secure_session(policies, own, theirs)
        try:
            await self._log_in()
        except UaStatusCodeError as error:  # some servers look at our certificate only now
            raise channel_refusal(self._server, own, [error]) from error

    def _new_client(self) -> Client:
        client = Client(self._server.url, timeout=self._server.timeout, auto_reconnect=False)
        client.name = client.description = _NAME
        client.application_uri = client.product_uri = f"urn:{_NAME}"
        client.session_timeout = SESSION_TIMEOUT_MS
        return client

    async def _create_secure_session(
        self, policies: list[str], own: KeyPair, theirs: x509.Certificate
    ) -> None:
        failures: list[Exception] = []
        for policy in policies:
            await self._abandon_client()
            self._secure_client(policy, own, theirs)
            await within(self._server.timeout, greet(self.client))
            try:
                endpoints = await self._create_session()
            except Exception as error:
                failures.append(error)
                continue
            # This list is signed, unlike that of discovery or the failure of an earlier try.
            if (best := best_endpoint(self._server, endpoints)[0]) != policy:
                raise SecurityRefusal(
                    f"it offers {best}, but only the weaker {policy} got through; check the "
                    f"network, or accept that here with `security: {policy}`"
                )
            return
        raise channel_refusal(self._server, own, failures) from failures[-1]

    async def _abandon_client(self) -> None:
        protocol = self.client.uaclient.protocol
        if protocol is not None and not protocol.is_closed:
            with suppress(Exception):  # a session may have been created before the failure
                await within(min(1, self._server.timeout), self.client.uaclient.close_session(True))
        hang_up(self.client)

    def _secure_client(self, policy: str, own: KeyPair, theirs: x509.Certificate) -> None:
        client = self.client = self._new_client()
        client.application_uri = application_uri_of(own.certificate) or ""
        try:
            client.security_policy = POLICIES[policy](
                theirs, own.certificate, own.key, ENCRYPTED, host_cert_chain=own.issuers
            )
        except (AttributeError, TypeError, ValueError):
            raise SecurityRefusal(
                "its certificate has no RSA key; create an RSA certificate on the PLC"
            ) from None
        client.uaclient.set_security(client.security_policy)

    async def _create_session(self) -> list[ua.EndpointDescription]:
        await within(self._server.timeout, self.client.open_secure_channel())
        session = await within(self._server.timeout, create_session(self.client))
        return session.ServerEndpoints

    async def _log_in(self) -> None:
        client, login = self.client, self._login
        if login.password and client.security_policy.Mode != ENCRYPTED:
            raise SecurityRefusal("a password is never sent in the clear; remove `security: none`")
        if login.user:
            client.user_private_key = login.user.key
            client.user_certificate_chain = login.user.issuers
        certificate = login.user.certificate if login.user else None
        try:
            await within(
                self._server.timeout,
                client.activate_session(login.username, login.password, certificate),
            )
        except UaStatusCodeError as error:
            if refusal := login_refusal(login, ua.StatusCode(error.code).name):
                raise refusal from error
            raise
