"""Asking each partition's owner: this instance's loop, or another instance over HTTP."""

import base64
import http.client
import time
from collections import defaultdict
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing
from http import HTTPStatus
from urllib.parse import urlencode

import msgspec
from msgspec.structs import replace

from livemap.errors import LivemapError
from livemap.mining.cases.requests import Answer, Request
from livemap.stream.desk import NOT_OWNED
from livemap.stream.health import ServiceState
from livemap.stream.output.shards import retired_among
from livemap.web.exchange import Forbidden, parameters
from livemap.web.guard import PEERS, signed

PATIENCE_SECONDS = 2.0
"""For an owner to work its answer out."""
_TRAVEL_SECONDS = 0.5
_MOST_CASES = 20_000
_LARGEST_ANSWER = 256 * 2**20
_SLOW = "the owner did not answer in time"

Answers = dict[int, Answer | str]


class Owners:
    def __init__(self, state: ServiceState, password: str | None) -> None:
        self._state, self._password = state, password

    def partitions(self) -> list[int]:
        """All that may hold a case. One that the topic no longer has counts while it has any."""
        shards = sorted(self._state.live.shards().items())
        retired = retired_among([shard for _, shard in shards])
        count = max(
            (it.progress.partitions for n, (_, it) in enumerate(shards) if n not in retired),
            default=0,
        )
        return sorted({*range(count), *(number for number, shard in shards if shard.summary.open)})

    def ask(self, request: Request) -> Answers:
        """It takes little more than PATIENCE_SECONDS, whatever the owners do."""
        shards, desk = self._state.live.shards(), self._state.desk
        deadline = time.monotonic() + PATIENCE_SECONDS + _TRAVEL_SECONDS
        by_owner: dict[str, list[int]] = defaultdict(list)
        answers: Answers = dict.fromkeys(request.bookmarks, "no owner is known")
        for number in request.bookmarks:
            if not desk.owns(number) and (shard := shards.get(number)) and shard.address:
                by_owner[shard.address].append(number)
        pool = ThreadPoolExecutor(len(by_owner) or 1, "peer")
        asked = {
            at: pool.submit(self._ask_peer, at, _only(request, n)) for at, n in by_owner.items()
        }
        pool.shutdown(wait=False)
        answers |= self._ask_the_loop(_only(request, list(filter(desk.owns, request.bookmarks))))
        wait(asked.values(), max(deadline - time.monotonic(), 0))
        for address, numbers in by_owner.items():
            found = asked[address].result() if asked[address].done() else f"{_SLOW}, at {address}"
            answers |= {
                n: found if isinstance(found, str) else found.get(n, NOT_OWNED) for n in numbers
            }
        return answers

    def answer_peer(self, query: str) -> Answers:
        """Another instance's request. It is never passed on."""
        given = parameters(query, "name", "request")
        if self._state.hides_case_ids:
            raise Forbidden("it has --hide-case-ids")
        if given.get("name") != self._state.snapshot().name:
            raise Forbidden("it keeps another map")
        try:
            packed = base64.urlsafe_b64decode(given.get("request", ""))
            request = msgspec.msgpack.decode(packed, type=Request)
        except ValueError:
            raise LivemapError("request: this is not another instance's") from None
        own = _only(request, list(filter(self._state.desk.owns, request.bookmarks)))
        return self._ask_the_loop(replace(own, limit=min(max(own.limit, 1), _MOST_CASES)))

    def _ask_the_loop(self, request: Request) -> Answers:
        live, desk = self._state.live, self._state.desk
        usual = live.usual_times(live.current())
        asked: dict[int, Future[Answer | str]]
        asked = {number: desk.ask(number, request, usual) for number in request.bookmarks}
        wait(asked.values(), PATIENCE_SECONDS)
        return {number: _SLOW if it.cancel() else it.result() for number, it in asked.items()}

    def _ask_peer(self, address: str, request: Request) -> Answers | str:
        packed = base64.urlsafe_b64encode(msgspec.msgpack.encode(request))
        target = f"{PEERS}?{urlencode({'name': self._state.snapshot().name, 'request': packed})}"
        headers = {"Authorization": signed(self._password, target)} if self._password else {}
        timeout = PATIENCE_SECONDS + _TRAVEL_SECONDS
        try:
            with closing(http.client.HTTPConnection(address, timeout=timeout)) as peer:
                peer.request("GET", target, headers=headers)
                response = peer.getresponse()
                body = response.read(_LARGEST_ANSWER)
            if response.status == HTTPStatus.OK:
                return msgspec.msgpack.decode(body, type=Answers)
        except TimeoutError:
            return f"{_SLOW}, at {address}"
        except (OSError, http.client.HTTPException, ValueError):
            return f"the owner cannot be reached at {address}: see --advertised-address if it is up"
        if response.status == HTTPStatus.UNAUTHORIZED:
            return f"the owner at {address} has another --http-password"
        return f"the instance at {address} refuses: {body.decode(errors='replace').strip()[:100]}"


def _only(request: Request, partitions: list[int]) -> Request:
    return replace(request, bookmarks={number: request.bookmarks[number] for number in partitions})
