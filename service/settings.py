"""Settings, read from SWITCHPOINT_* environment variables."""

import base64
import binascii
from pathlib import Path
from typing import Literal

from platformdirs import user_data_path
from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict
from redis.connection import parse_url

from api_schemas.decisions import MAX_GRID_Q
from service.errors import Invalid, Refusal


class Settings(BaseSettings):
    """docs/running.md explains each. An empty variable counts as unset."""

    model_config = SettingsConfigDict(env_prefix="SWITCHPOINT_", env_ignore_empty=True, frozen=True)

    redis_url: SecretStr | None = None
    data_dir: Path = Field(default_factory=lambda: user_data_path("switchpoint", appauthor=False))
    exact_max_q: int = Field(default=2000, ge=1, le=MAX_GRID_Q)
    fallback: Literal["heuristic", "fluid"] = "heuristic"
    api_key: SecretStr | None = None
    webhook_secret: SecretStr | None = None
    webhook_token: SecretStr | None = None
    cache_mb: int = Field(default=256, ge=1)
    grid_ttl_days: float = Field(default=30, ge=0.001, le=3650)
    solve_queue: int = Field(default=64, ge=1)
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    decision_log: Path | None = None

    @field_validator("redis_url")
    @classmethod
    def _check_url(cls, url: SecretStr | None) -> SecretStr | None:
        try:
            if url:
                parse_url(url.get_secret_value())  # type: ignore[no-untyped-call]
        except ValueError:  # Its own message can quote the password.
            raise ValueError("should look like redis://host:6379/0") from None
        return url

    @field_validator("webhook_secret")
    @classmethod
    def _check_secrets(cls, secrets: SecretStr | None) -> SecretStr | None:
        signing_keys(secrets)
        return secrets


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
