"""Creating a session, with a type of its own for each way in which the answer can be wrong.

asyncua raises the same plain `UaError` for both, so the server's answer is looked at again here.
"""

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.uaerrors import UaError

from gateway.plc.opcua.errors import OtherCertificate, PolicyNotListed


async def create_session(client: Client) -> ua.CreateSessionResult:
    answers: list[ua.CreateSessionResult] = []
    request = client.uaclient.create_session

    async def request_and_keep(parameters: ua.CreateSessionParameters) -> ua.CreateSessionResult:
        answers.append(await request(parameters))
        return answers[-1]

    client.uaclient.create_session = request_and_keep  # type: ignore[method-assign]
    try:
        return await client.create_session()
    except UaError:
        if answers:
            _check_answer(client, answers[-1])
        raise
    finally:
        del client.uaclient.create_session


def _check_answer(client: Client, answer: ua.CreateSessionResult) -> None:
    policy = client.security_policy
    chain = answer.ServerCertificate or b""  # the server's own certificate comes first
    if policy.peer_certificate and not chain.startswith(policy.peer_certificate):
        raise OtherCertificate
    try:
        Client.find_endpoint(answer.ServerEndpoints, policy.Mode, policy.URI)
    except UaError as error:
        raise PolicyNotListed from error
