"""Settings, read from SWITCHPOINT_* environment variables."""

import base64
import binascii
import re
from pathlib import Path
from typing import Any, Literal

from platformdirs import user_data_path
from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict
from redis import ConnectionPool, RedisError
from redis.connection import parse_url

from api_schemas.decisions import MAX_GRID_Q
from service.base.errors import Invalid, Refusal


class Settings(BaseSettings):
    """docs/engineers/running.md explains each. An empty variable counts as unset."""

    model_config = SettingsConfigDict(env_prefix="SWITCHPOINT_", env_ignore_empty=True, frozen=True)

    redis_url: SecretStr | None = None
    data_dir: Path = Field(default_factory=lambda: user_data_path("switchpoint", appauthor=False))
    exact_max_q: int = Field(default=2000, ge=1, le=MAX_GRID_Q)
    fallback: Literal["heuristic", "fluid"] = "heuristic"
    api_key: SecretStr | None = None
    allowed_hosts: str = ""
    webhook_secret: SecretStr | None = None
    webhook_token: SecretStr | None = None
    hospitable_secret: SecretStr | None = None
    shopify_secret: SecretStr | None = None
    apply_secret: SecretStr | None = None
    beds24_token: SecretStr | None = None
    beds24_refresh_token: SecretStr | None = None
    beds24_url: str = "https://beds24.com/api/v2"
    cache_mb: int = Field(default=256, ge=1)
    season_cache_mb: int = Field(default=256, ge=1)
    grid_ttl_days: float = Field(default=30, ge=0.001, le=3650)
    solve_queue: int = Field(default=64, ge=1)
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    decision_log: Path | None = None
    root_path: str = ""
    keep_alive: int = Field(default=75, ge=1, le=86_400)

    @property
    def has_webhook_credential(self) -> bool:
        """Whether any secret is set that only the webhooks take."""
        secrets = self.webhook_secret, self.hospitable_secret, self.shopify_secret
        return bool(self.webhook_token or any(secrets))

    @field_validator("redis_url")
    @classmethod
    def _check_url(cls, url: SecretStr | None) -> SecretStr | None:
        if url:
            _check_redis_url(url.get_secret_value())
        return url

    @field_validator("root_path")
    @classmethod
    def _check_prefix(cls, prefix: str) -> str:
        parts = prefix.strip("/").split("/") if prefix.strip("/") else []
        if not all(re.fullmatch(r"[\w.~-]+", part, re.ASCII) and part.strip(".") for part in parts):
            raise ValueError(
                "should be a path such as /switchpoint, of letters, digits and . _ ~ -"
            )
        return "".join(f"/{part}" for part in parts)

    @field_validator("allowed_hosts")
    @classmethod
    def _check_hosts(cls, hosts: str) -> str:
        host_names(hosts)
        return hosts

    @field_validator("webhook_secret", "apply_secret")
    @classmethod
    def _check_secrets(cls, secrets: SecretStr | None) -> SecretStr | None:
        signing_keys(secrets)
        return secrets


def _check_redis_url(url: str) -> None:
    """Raise ValueError with a message of our own, since the client's can quote the password."""
    address, _, query = url.partition("?")
    if "@" in query and not _connectable(url):  # Then the query may be part of a password.
        raise ValueError("should look like redis://host:6379/0; write a ? in a password as %3F")
    if not _connectable(address):
        raise ValueError("should look like redis://host:6379/0")
    for option in [] if _connectable(url) else query.split("&"):
        if not _connectable(f"{address}?{option}"):
            raise ValueError(
                f"the option {option.partition('=')[0][:40]!r} is unknown or has a bad value. "
                "For TLS, begin with rediss://; for a timeout, use socket_timeout=SECONDS"
            )


def _connectable(url: str) -> bool:
    """Whether the client can make a connection of the URL. This opens none."""
    try:
        options: dict[str, Any] = parse_url(url)  # type: ignore[no-untyped-call]
        pool: Any = ConnectionPool(**options)
        pool.make_connection().pack_command("GET", "key")
    except (ValueError, TypeError, AttributeError, LookupError, RedisError):
        return False
    waits = [options.get(name, 1) for name in ("socket_timeout", "socket_connect_timeout")]
    return all(0 < seconds < 1e6 for seconds in waits)


def host_names(hosts: str) -> frozenset[str]:
    """Names separated by commas or spaces, as a browser spells them and without their ports."""
    words = hosts.lower().replace(",", " ").split()
    found = [
        re.fullmatch(r"(\*|[\w-]{1,63}(?:\.[\w-]{1,63})*)\.?(?::\d+)?", word) for word in words
    ]
    if not all(found):
        raise ValueError("should be names such as rates.example.com, with commas between, or *")
    return frozenset(name[1].encode("idna").decode() for name in found if name)


def signing_keys(secrets: SecretStr | None) -> list[bytes]:
    """Decode Standard Webhooks secrets, separated by commas or spaces."""
    if secrets is None:
        return []
    words = secrets.get_secret_value().replace(",", " ").split()
    encoded = [word.removeprefix("whsec_").rstrip("=") for word in words]
    try:
        keys = [base64.b64decode(text + "=" * (-len(text) % 4), validate=True) for text in encoded]
    except (binascii.Error, ValueError):
        keys = []
    if not keys or not all(keys):
        raise ValueError("each secret should be whsec_ followed by base64")
    return keys


def load_settings() -> Settings:
    """Read the environment, or refuse with the name of the variable at fault."""
    try:
        return Settings()
    except ValidationError as error:
        faults = Invalid.from_pydantic(error).errors
        raise Refusal(
            "; ".join(f"SWITCHPOINT_{e['field'].upper()}: {e['message']}" for e in faults)
        ) from None
