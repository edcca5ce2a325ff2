"""mqtt://: frames or ASTERIX blocks that another program publishes."""

import asyncio

import aiomqtt

from dapsmon.daemon.broker import Broker
from dapsmon.daemon.sources.feed import Feed, FeedError, Link, silence
from dapsmon.errors import InputError

# The protocol's keep-alive finds a dead broker. This is for a publisher that has stopped.
DEFAULT_TIMEOUT_S = 600.0
MAX_MESSAGE_BYTES = 1 << 20
_FIRST_FAILURE_CODE = 0x80


class MqttFeed(Feed):
    def __init__(self, broker: Broker, format: str | None, timeout_s: float | None) -> None:
        self.url = str(broker)
        self.format = format
        self._broker = broker
        self._timeout_s = timeout_s or DEFAULT_TIMEOUT_S
        try:
            aiomqtt.Wildcard(broker.topic)
        except ValueError:
            raise InputError(
                f"{self.url}: expected a topic, in which + or a final # is a whole level"
            ) from None

    async def run(self, link: Link) -> None:
        try:
            async with self._broker.client() as client:
                (granted,) = await client.subscribe(self._broker.topic)
                if getattr(granted, "value", granted) >= _FIRST_FAILURE_CODE:
                    raise FeedError("the broker refused the subscription")
                link.connect()
                await self._receive(client, link)
        except aiomqtt.MqttError as error:
            raise FeedError(str(error)) from None

    async def _receive(self, client: aiomqtt.Client, link: Link) -> None:
        messages = client.messages
        while True:
            try:
                async with asyncio.timeout(self._timeout_s):
                    message = await anext(messages)
            except TimeoutError:
                raise silence(self._timeout_s) from None
            if message.retain:
                continue  # old, and sent again at every connection
            if len(message.payload) > MAX_MESSAGE_BYTES:
                link.health.lost_datagrams += 1
            else:
                link.deliver(message.payload, is_datagram=True)
