"""A small server that is as stingy as a PLC: short pages, small batches, one continuation point."""

import itertools
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta
from unittest.mock import patch

from asyncua import Server, ua
from asyncua.server.uaprocessor import UaProcessor
from asyncua.ua.ua_binary import struct_from_binary
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa

from tests.support.processes import free_port

PAGE, BATCH = 5, 8
CODESYS = {
    **dict.fromkeys(("ACTUAL", "SET_POINT", "Y", "Y_MANUAL", "KP", "TN", "TV"), 1.0),
    **dict.fromkeys(("MANUAL", "RESET"), False),
}
_BROWSE_NEXT = ua.NodeId(ua.ObjectIds.BrowseNextRequest_Encoding_DefaultBinary)


class OddServer:
    def __init__(self):
        self.server = Server()
        self.url = f"opc.tcp://127.0.0.1:{free_port()}"
        self.browsed = []
        self.secret = set()
        self.open_points = {}
        self._numbers = itertools.count(1)

    @asynccontextmanager
    async def running(self):
        server = self.server
        await server.init()
        await server.register_namespace("urn:odd")
        server.set_endpoint(self.url)
        policies = ua.SecurityPolicyType
        server.set_security_policy([policies.NoSecurity, policies.Basic256Sha256_SignAndEncrypt])
        server.iserver.certificate, server.iserver.private_key = _certificate()
        self._browse_whole = server.iserver.view_service.browse
        server.iserver.view_service.browse = self._browse
        with patch.object(UaProcessor, "_process_message", self._with_browse_next()):
            async with server:
                yield self

    async def add(self, parent, name, members=(), identifier=None, member_id="{}.{}"):
        """An object with variables. Without an `identifier`, all its ids are numeric."""
        node_id = ua.NodeId(identifier or next(self._numbers), 2)
        node = await parent.add_object(node_id, ua.QualifiedName(name, 2))
        for member, value in dict(members).items():
            own = member_id.format(identifier, member) if identifier else next(self._numbers)
            await node.add_variable(ua.NodeId(own, 2), ua.QualifiedName(member, 2), value)
        return node

    def _browse(self, parameters):
        if not parameters.RequestedMaxReferencesPerNode:  # the server's own look-ups
            return self._browse_whole(parameters)
        if len(parameters.NodesToBrowse) > BATCH:
            raise ua.uaerrors.BadTooManyOperations
        nodes = [each.NodeId for each in parameters.NodesToBrowse]
        self.browsed += nodes
        return [
            _failure("BadUserAccessDenied") if node in self.secret else self._page(whole.References)
            for node, whole in zip(nodes, self._browse_whole(parameters), strict=True)
        ]

    def _page(self, references):
        if len(references) <= PAGE:
            return ua.BrowseResult(References=references)
        if self.open_points:
            return _failure("BadNoContinuationPoints")
        point = str(next(self._numbers)).encode()
        self.open_points[point] = references[PAGE:]
        return ua.BrowseResult(ContinuationPoint=point, References=references[:PAGE])

    def _with_browse_next(self):
        """asyncua's server lacks this service."""
        process = UaProcessor._process_message

        async def process_or_continue(processor, kind, header, sequence, body):
            if kind != _BROWSE_NEXT:
                return await process(processor, kind, header, sequence, body)
            asked, response = (
                struct_from_binary(ua.BrowseNextParameters, body),
                ua.BrowseNextResponse(),
            )
            for point in asked.ContinuationPoints:
                rest = self.open_points.pop(point)
                page = self._page([] if asked.ReleaseContinuationPoints else rest)
                response.Parameters.Results.append(page)
            processor.send_response(header.RequestHandle, sequence, response)
            return True

        return process_or_continue


def _failure(status):
    return ua.BrowseResult(ua.StatusCode(getattr(ua.StatusCodes, status)))


def _certificate():
    key, now = rsa.generate_private_key(65537, 2048), datetime.now(UTC)
    name, day = x509.Name.from_rfc4514_string("CN=odd"), timedelta(days=1)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    uri = x509.UniformResourceIdentifier("urn:freeopcua:python:server")
    builder = builder.add_extension(x509.SubjectAlternativeName([uri]), critical=False)
    return builder.sign(key, hashes.SHA256()), key
