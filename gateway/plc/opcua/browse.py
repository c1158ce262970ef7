"""Listing the children of nodes, a little at a time, so that a PLC hardly notices."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple, TypeVar, cast

from asyncua import ua
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes

from gateway.config import ServerConfig
from gateway.plc.opcua.connection import Connection, Rejected, standard_node

T = TypeVar("T")

NODES_PER_REQUEST = 20  # few, so that browsing is a light load on a running PLC
_REFERENCES_PER_PAGE = 100
_HAS_PROPERTY = standard_node(ObjectIds.HasProperty)


class Child(NamedTuple):
    node: ua.NodeId
    name: str
    is_variable: bool = False
    is_property: bool = False


class OutOfTime(Exception):
    """The time allowed for browsing is over."""


class BrowsingConnection(Connection):
    """Pauses before each request, and stops browsing at a deadline."""

    def __init__(self, server: ServerConfig, pause: float, seconds: float, most: int) -> None:
        """No node is listed beyond its first `most` children."""
        super().__init__(server)
        self.namespaces: list[str] = []
        self.refusals: dict[ua.NodeId, str] = {}
        """The nodes that the server would not list in full, and its status for each."""
        self.left_children_out = False
        self._pause, self._most = pause, most
        self._batch_size = NODES_PER_REQUEST
        self._seconds = self._deadline = seconds

    async def open(self) -> None:
        await super().open()
        namespaces = await self.read_standard(ObjectIds.Server_NamespaceArray)
        if isinstance(namespaces, list):
            self.namespaces = [str(uri or "") for uri in namespaces]
        self._deadline = asyncio.get_running_loop().time() + self._seconds

    async def children(self, nodes: Sequence[ua.NodeId]) -> list[list[Child]]:
        """The objects and variables directly below each node. Raises `OutOfTime`."""
        listed: list[list[Child]] = []
        while len(listed) < len(nodes):
            batch = nodes[len(listed) : len(listed) + self._batch_size]
            pages = await self._first_pages(batch)
            if len(pages) != len(batch):
                self._batch_size = len(batch) // 2
                continue
            try:
                found = [await self._all_pages(n, p) for n, p in zip(batch, pages, strict=True)]
            finally:
                await self._release(pages)
            for node, page, children in zip(batch, pages, found, strict=True):
                # The others in the batch held the server's few continuation points.
                if len(batch) > 1 and page.StatusCode.name == "BadNoContinuationPoints":
                    del self.refusals[node]
                    (children,) = await self.children([node])
                listed.append(children)
        return listed

    async def _first_pages(self, nodes: Sequence[ua.NodeId]) -> list[ua.BrowseResult]:
        """A page for each node, or none at all where a smaller batch may do better."""
        self._require_time()
        parameters = ua.BrowseParameters(
            RequestedMaxReferencesPerNode=ua.UInt32(_REFERENCES_PER_PAGE),
            NodesToBrowse=[_below(node) for node in nodes],
        )
        parameters.View.Timestamp = ua.get_win_epoch()  # any other time asks for a past view
        try:
            pages = await self._request(partial(self._client.uaclient.browse, parameters)) or []
        except Rejected as error:
            return [_failed(error.status)] if len(nodes) == 1 else []
        if len(pages) == len(nodes):
            return pages
        await self._release(pages)
        return [_failed("BadUnknownResponse")] if len(nodes) == 1 else []

    async def _all_pages(self, node: ua.NodeId, page: ua.BrowseResult) -> list[Child]:
        """`page` is left holding the continuation point that is still open, if any."""
        references, status = list(page.References or ()), page.StatusCode
        while page.ContinuationPoint and len(references) < self._most:
            self._require_time()
            following = await self._continue([page.ContinuationPoint], release=False)
            page.ContinuationPoint, status = following.ContinuationPoint, following.StatusCode
            references += following.References or ()
        self.left_children_out |= bool(page.ContinuationPoint)
        if not status.is_good():
            self.refusals[node] = status.name
        return [child for reference in references if (child := self._child(reference))]

    async def _continue(self, points: list[ua.ByteString], release: bool) -> ua.BrowseResult:
        parameters = ua.BrowseNextParameters(cast(ua.Boolean, release), points)
        try:
            pages = await self._request(partial(self._client.uaclient.browse_next, parameters))
        except Rejected as error:
            return _failed(error.status)
        return pages[0] if pages else _failed("BadUnknownResponse")

    async def _release(self, pages: Sequence[ua.BrowseResult]) -> None:
        if points := [page.ContinuationPoint for page in pages if page.ContinuationPoint]:
            with suppress(OSError):  # they end with the session anyway
                await self._continue(points, release=True)

    def _child(self, reference: ua.ReferenceDescription) -> Child | None:
        target = reference.NodeId
        uri = getattr(target, "NamespaceUri", None)
        if getattr(target, "ServerIndex", 0) or (uri and uri not in self.namespaces):
            return None  # it is on another server
        index = self.namespaces.index(uri) if uri else target.NamespaceIndex
        return Child(
            ua.NodeId(target.Identifier, ua.Int16(index)),
            reference.BrowseName.Name or "",
            is_variable=reference.NodeClass == ua.NodeClass.Variable,
            is_property=reference.ReferenceTypeId == _HAS_PROPERTY,
        )

    def _require_time(self) -> None:
        if asyncio.get_running_loop().time() >= self._deadline:
            raise OutOfTime

    async def _request(self, send: Callable[[], Awaitable[T]]) -> T:
        await asyncio.sleep(self._pause)
        return await super()._request(send)


def _below(node: ua.NodeId) -> ua.BrowseDescription:
    return ua.BrowseDescription(
        NodeId=node,
        BrowseDirection=ua.BrowseDirection.Forward,
        ReferenceTypeId=standard_node(ObjectIds.HierarchicalReferences),
        IncludeSubtypes=cast(ua.Boolean, True),
        NodeClassMask=ua.UInt32(ua.NodeClass.Object | ua.NodeClass.Variable),
        ResultMask=ua.UInt32(ua.BrowseResultMask.All),
    )


def _failed(status: str) -> ua.BrowseResult:
    code = getattr(StatusCodes, status, StatusCodes.BadUnexpectedError)
    return ua.BrowseResult(ua.StatusCode(ua.UInt32(code)))
