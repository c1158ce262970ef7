"""How to reach one OPC UA server."""

from typing import Annotated, Literal

from pydantic import Field

from gateway.config.addresses import ServerUrl
from gateway.config.section import Section
from gateway.config.values import Count, Seconds, above, one_of

Security = Literal["none"]


class ServerConfig(Section):
    place = "under a server"

    url: ServerUrl = Field(description="Add it as opc.tcp://HOST:PORT.")
    security: Annotated[Security, one_of(Security, "a supported security mode")] = Field(
        description="Only unsigned, unencrypted connections are supported, and that must be "
        "spelled out: add `security: none`."
    )
    timeout: Annotated[Seconds, above(0)] = 4.0
    max_tags_per_read: Count = 100
