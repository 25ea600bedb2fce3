"""Adapters from the webhooks of booking systems and shops to events, one file a vendor."""

from service.connectors import hospitable, hostaway, shopify
from service.connectors.beds24 import webhook as beds24
from service.connectors.revision import Adapter

ADAPTERS: dict[str, Adapter] = {
    "beds24": beds24.read,
    "hostaway": hostaway.read,
    "hospitable": hospitable.read,
    "shopify": shopify.read,
}
"""Each name gets the route /webhooks/<name>, and starts the names of that vendor's rooms."""
